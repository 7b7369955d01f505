#ifndef HYPERCIRCLE_INTEGRATION_POINTS_SHAPE_BOUNDS_H
#define HYPERCIRCLE_INTEGRATION_POINTS_SHAPE_BOUNDS_H

#include "integration/points/cell_values.h"

namespace hypercircle::internal
{
/// Bounds on the Jacobian that hold on the whole of a cell, from its Bernstein coefficients.
class ShapeBounds
{
public:
  /// A narrow hull has more control points on curved cells.
  explicit ShapeBounds(const Mesh &mesh, bool with_narrow_hull = false);

  /// Takes the batch of @p values.
  void reinit(const MappedPoints &values);

  Lanes stretch_squared = 0.;   ///< At least the square of J's greatest singular value.
  Lanes least_determinant = 0.; ///< At most det J. It is not positive if the cell is degenerate.

  /// J lies in their convex hull. They are set only if some cell is not affine.
  std::vector<LaneMatrix> control_jacobians;

private:
  /// Takes samples to the coefficients on the descendants of this level.
  const TensorProduct &bernstein(unsigned level);
  Lanes bound_determinant(unsigned refinement);

  MappedPoints points, nodes;
  std::array<TensorProduct, 3> to_bernstein;
  LaneVector samples, coefficients;
  TensorProduct nodes_to_bernstein;
};
} // namespace hypercircle::internal

#endif
