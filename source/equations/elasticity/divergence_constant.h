#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_DIVERGENCE_CONSTANT_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_DIVERGENCE_CONSTANT_H

#include "integration/points/shape_bounds.h"

namespace hypercircle::internal
{
/// @name Constants B of a regular cell
/// Each function s of mean zero is the divergence of a field q that vanishes on the boundary, with
/// |grad q| <= B |s|. doc/stress.md derives them.
/// @{
double divergence_constant(CellKind kind);

/// For the s that are polynomials on each CellKind::piece() of the tetrahedron, up to the next
/// degree.
constexpr double split_divergence_constant = 5.02;
constexpr unsigned split_divergence_degree = 8;
/// @}

/// Bounds the factor by which the map from the regular cell raises these constants.
class MapDistortion
{
public:
  MapDistortion(const Mesh &mesh, unsigned geometry_degree);

  /// For the cells of a batch, whose @p shape has been bounded. It is infinite if det J is not seen
  /// to be positive.
  Lanes operator()(const Batch &batch, const ShapeBounds &shape);

private:
  /// Writes the Bernstein coefficients of the Jacobian, and returns a bound on its derivative.
  Lanes read_jacobians(const Batch &batch);

  const Mesh &mesh;
  const unsigned degree;
  const ShapeTable at_nodes;
  const TensorProduct to_bernstein;
  LaneMatrix from_regular{}; ///< The map to the reference cell.
  LaneVector jacobians;      ///< By entries.
};
} // namespace hypercircle::internal

#endif
