#ifndef HYPERCIRCLE_INTEGRATION_POINTS_SHAPE_BOUNDS_H
#define HYPERCIRCLE_INTEGRATION_POINTS_SHAPE_BOUNDS_H

#include "integration/points/cell_values.h"

namespace hypercircle::internal
{
/// Takes the nodal values of a function in a space to its Bernstein coefficients of a degree.
TensorProduct to_bernstein_of(const Space &nodal, unsigned degree);

/// Bounds on the Jacobian that hold on the whole of a cell, from its Bernstein coefficients.
class ShapeBounds
{
public:
  /// For cells of this geometry degree. A narrow hull has more control points on curved cells.
  ShapeBounds(const Mesh &mesh, unsigned geometry_degree, bool with_narrow_hull = false);

  /// Takes the batch of @p values.
  void reinit(const MappedPoints &values);

  /// At least the length of each column of J. The argument is that of reinit().
  std::array<Lanes, 3> bound_columns(const MappedPoints &values) const;

  /// For a batch that is not affine: at least the length of each row of the inverse of J. A
  /// quotient of two polynomials is at most the greatest of their Bernstein coefficients. It may be
  /// infinite.
  std::array<Lanes, 3> bound_inverse_rows(const Batch &batch);

  /// After reinit() with simplices that are not affine: at least the length of the gradient of
  /// det J on the regular cell.
  Lanes bound_determinant_slope() const;

  Lanes stretch_squared = 0.;      ///< At least the square of J's greatest singular value.
  Lanes least_determinant = 0.;    ///< At most det J. It is not positive if the cell is degenerate.
  Lanes greatest_determinant = 0.; ///< At least det J.

  /// J lies in their convex hull. They are set only if some cell is not affine.
  std::vector<LaneMatrix> control_jacobians;

private:
  /// Takes modes to the coefficients on the descendants of this level.
  const TensorProduct &bernstein(unsigned level);
  Lanes bound_determinant(unsigned refinement);

  unsigned geometry_degree;
  MappedPoints points, nodes;
  std::array<const TensorProduct *, 3> to_bernstein{};
  TensorProduct to_modes; ///< From samples of det J.
  LaneVector samples, modes, coefficients;
  LaneVector on_whole_cell; ///< The Bernstein coefficients of det J.
  TensorProduct nodes_to_bernstein;
};
} // namespace hypercircle::internal

#endif
