#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_SYMMETRIZER_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_SYMMETRIZER_H

#include "equations/elasticity/position_modes.h"
#include "equations/elasticity/split_stresses.h"
#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
/// Where the entries above the diagonal of n tensors in space begin, each with its mirror image.
inline std::array<std::pair<std::size_t, std::size_t>, 3> skew_entries(const std::size_t n)
{
  return {{{n, 3 * n}, {2 * n, 6 * n}, {5 * n, 7 * n}}};
}

/// Fields on split tetrahedra that have no tractions and no divergence, at the points of a
/// Rule::on_pieces(). Such a field does no work on any displacement, so it may be taken from a
/// stress.
class Symmetrizer
{
public:
  /// It refers to the points, which have @p n_points in each direction of each piece.
  Symmetrizer(const HdivSpace &space, const MappedPoints &points, unsigned n_points);

  /// Takes from the tensors a field that removes their skew part and leaves the least energy. On a
  /// curved cell some skew part stays, whose square costs the third of the @p weights. The others
  /// are the compliances. @return The modes of the rows of that field.
  LaneVector symmetrize(const LaneMatrix &mean_jacobian, const std::array<Lanes, 3> &weights,
                        LaneVector &tensors);

  /// Takes the field with these modes from other tensors.
  void subtract(const LaneVector &rows, LaneVector &tensors);

private:
  /// The components of the split stress that comes nearest to the tensors.
  LaneVector project(const LaneVector &tensors);
  /// The field that has the skew part of these components, less its mean.
  LaneVector complete(const LaneVector &components) const;
  /// Adds to the @p field the bubbles that bring it nearest to the @p components.
  void add_bubbles(const SplitStresses::Metric &metric, const LaneVector &components,
                   LaneVector &field);
  /// Takes the components of a field to the modes of its rows.
  LaneVector to_rows(const LaneVector &components) const;
  /// Writes the field of such modes into `values`.
  void evaluate(const LaneVector &rows);

  const std::shared_ptr<const SplitStresses> split;
  const MappedPoints &points;
  const TensorProduct to_values, to_modes; ///< On one piece.
  LaneMatrix map{}, inverse_map{}; ///< From the regular cell to that with the mean Jacobian.
  LaneVector values, gram;
};
} // namespace hypercircle::internal

#endif
