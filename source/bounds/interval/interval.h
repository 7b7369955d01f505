#ifndef HYPERCIRCLE_BOUNDS_INTERVAL_INTERVAL_H
#define HYPERCIRCLE_BOUNDS_INTERVAL_INTERVAL_H

#include "bounds/equation.h"

namespace hypercircle::internal
{
/// An interval for a quantity as doc/quantity.md derives it, in the units of the records.
struct QuantityBounds
{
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

  std::vector<double> shares; ///< The shares of the owned cells in the radius. They sum to 1.
  std::vector<double> geometry_shares; ///< The part of those that is due to the shape.
  std::array<Bound, 2> bounds;         ///< The upper bounds of the errors of the two solutions.
  std::string failure; ///< Why the interval is not guaranteed although the bounds are, or empty.
  bool is_too_coarse = false; ///< Whether refinement mends that.
};

/// Encloses a quantity for any equation, with so many @p steps for the lower bounds. The mesh must
/// have its boundary edges. Collective.
///
/// Unless the dual solution @p has_finite_energy, the bounds of its error do not fall. The term
/// `product` is then an estimate: the sum over the cells of the products of the two indicators.
QuantityBounds enclose_quantity(const Equation &equation, const FluxReconstruction &reconstruction,
                                const ScaledRows &primal, const ScaledRows &dual, unsigned steps,
                                bool has_finite_energy);
} // namespace hypercircle::internal

#endif
