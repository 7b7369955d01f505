#ifndef HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_POTENTIALS_H
#define HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_POTENTIALS_H

#include "driver/models/boundary_elements/segment.h"

#include <functional>

namespace hypercircle::bem
{
/// The fields of a segment at a point, for the kernel -log |x - y| / pi.
struct Potentials
{
  /// Of the single layers with each part of a Charge.
  Charge single;
  /// The derivative of the first in the direction d is the real part of slope * d.
  Complex slope;
  /// Of the double layers with the densities 1 and 2 t - 1. On the segment's own edge they vanish.
  std::array<double, 2> dipole;
};

/// What integrals of Potentials must resolve at the ends of their source.
enum class Singularity
{
  single_layer,
  logarithm
};

/**
 * Visits the points of a rule that integrates the fields of @p source, times polynomials of a
 * degree, over @p target to rounding level. The callback gets t, a weight, and the fields; the
 * weights sum to 1.
 *
 * The fields are closed formulas near the source and series far from it, so they lose no digits.
 * The target is halved towards the ends of the source. That holds for any ratio of the two lengths.
 */
void integrate_fields(const Segment &source, const Segment &target, unsigned degree,
                      Singularity singularity,
                      const std::function<void(double, double, const Potentials &)> &visit);
} // namespace hypercircle::bem

#endif
