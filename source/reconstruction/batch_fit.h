#ifndef HYPERCIRCLE_RECONSTRUCTION_BATCH_FIT_H
#define HYPERCIRCLE_RECONSTRUCTION_BATCH_FIT_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// The fit of PolynomialFit on cubes whose patches share no operator. Each lane solves its own
/// normal equations.
class BatchFit
{
public:
  /// Takes the nodal spaces of the values and of the result, and the Legendre degrees of the terms.
  BatchFit(const Mesh &mesh, const Space &given, const Space &space, std::vector<MultiIndex> terms);

  /// Takes the members of the patches, with what is added to the coordinates of each and with their
  /// values. Writes the fit minus the values on the first. Returns one bit for each lane whose
  /// equations are conditioned well enough.
  unsigned operator()(const std::vector<Batch> &members, const Lanes *shifts, const Lanes *values,
                      Lanes *result) const;

private:
  struct Frame;

  /// Writes a row of terms for each point of a member, @p stride apart.
  void tabulate(const Frame &frame, const Batch &member, const Lanes *shift,
                const TensorProduct &to_points, std::size_t stride, Lanes *rows) const;

  const Mesh &mesh;
  unsigned degree;
  TensorProduct to_samples, to_targets, interpolation;
  std::vector<MultiIndex> terms;
};
} // namespace hypercircle::internal

#endif
