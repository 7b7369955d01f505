#ifndef HYPERCIRCLE_GOAL_QUANTITY_BOUNDS_H
#define HYPERCIRCLE_GOAL_QUANTITY_BOUNDS_H

#include "equilibration/terms.h"
#include "integration/guarantee/scaled_input.h"

namespace hypercircle::internal
{
/// An interval for a quantity as doc/quantity.md derives it, in the units of the records.
struct QuantityBounds
{
  /// For a Diffusion or a LinearElasticity. Takes the steps of the lower bound. The mesh must have
  /// its boundary edges. Collective.
  QuantityBounds(const FluxReconstruction &reconstruction, const ScaledRows &primal,
                 const ScaledRows &dual, unsigned steps);

  double radius() const { return product + dirichlet + integration + geometry + rounding; }

  double midpoint = 0.;

  /// @name The terms of the radius
  /// @{
  double product = 0.;
  double dirichlet = 0.;
  double integration = 0.;
  double geometry = 0.;
  double rounding = 0.;
  /// @}

  std::vector<double> shares; ///< Of the owned cells in the radius, which sum to 1 on all ranks.
  std::vector<double> geometry_shares; ///< The part of those that is due to the shape.
  std::array<Bound, 2> bounds;         ///< Of the two errors.
  std::string failure; ///< Why the interval is not guaranteed, beside theirs, or empty.
};
} // namespace hypercircle::internal

#endif
