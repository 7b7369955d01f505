#ifndef HYPERCIRCLE_RECONSTRUCTION_BATCH_FIT_H
#define HYPERCIRCLE_RECONSTRUCTION_BATCH_FIT_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// The fit of PolynomialFit on cells whose patches share no operator. Each lane solves its own
/// normal equations.
class BatchFit
{
public:
  struct Condition
  {
    Lanes independence;  ///< The least share of a term's square that the earlier terms leave.
    Lanes amplification; ///< Of nodal values, in the maximum norm. It is zero on cubes.
    /// One bit for each lane whose equations are conditioned well enough.
    unsigned reliable;
  };

  /// The weight of a corner, taken from corner 0, in an axis of the cell's affine frame.
  static double slope(const CellKind kind, const unsigned corner, const unsigned axis)
  {
    return kind.is_simplex ? kind.corner(corner)[axis]
                           : (bit(corner, axis) == 1 ? 2. : -2.) / kind.n_corners();
  }

  /// Takes the nodal spaces of the values and of the result, and the Legendre degrees of the terms.
  BatchFit(const Mesh &mesh, const Space &given, const Space &space, std::vector<MultiIndex> terms);

  /// Takes the members of the patches, with what is added to the coordinates of each and with their
  /// values. Writes the fit minus the values on the first.
  Condition operator()(const std::vector<Batch> &members, const Lanes *shifts, const Lanes *values,
                       Lanes *result) const;

private:
  struct Frame;

  /// Writes a row of terms for each point of a member, @p stride apart.
  void tabulate(const Frame &frame, const Batch &member, const Lanes *shift,
                const TensorProduct &to_points, std::size_t stride, Lanes *rows) const;

  /// Counts the rows that have the point of each.
  void count_points(const Lanes *rows, std::size_t stride, LaneVector &counts) const;

  const Mesh &mesh;
  unsigned degree;
  TensorProduct to_samples, to_targets, interpolation;
  std::vector<MultiIndex> terms;
  Indices linear_terms;
};
} // namespace hypercircle::internal

#endif
