#ifndef HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_TWO_GRID_VARIANTS_H
#define HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_TWO_GRID_VARIANTS_H

#include "driver/models/boundary_elements/integral_equation.h"

#include <hypercircle/core/estimate.h>

namespace hypercircle::bem
{
/**
 * The distance of a solution from its projection onto one degree more on the coarse mesh. The names
 * are those of Carstensen and Praetorius: eta is the energy norm and mu the L2 norm times H^(1/2);
 * M is the Galerkin projection, and Pi that in L2 of the density and of the derivative of the
 * potential.
 */
enum class Variant
{
  eta_m,
  eta_pi,
  mu_m,
  mu_pi
};

/// The value is that of one variant, and the indicators are those of mu_m or mu_pi.
Estimate<2> estimate_on_two_grids(const IntegralEquation &equation,
                                  const BoundarySolution &solution, unsigned levels, Variant value,
                                  Variant indicators);
} // namespace hypercircle::bem

#endif
