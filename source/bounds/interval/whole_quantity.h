#ifndef HYPERCIRCLE_BOUNDS_INTERVAL_WHOLE_QUANTITY_H
#define HYPERCIRCLE_BOUNDS_INTERVAL_WHOLE_QUANTITY_H

#include "bounds/interval/interval.h"

namespace hypercircle::internal
{
/**
 * Turns the interval for the integrals of the solution into that for the quantity, in the user's
 * units. It adds the terms that the data give, and divides a mean by the size of its region. At a
 * point without a proof, the midpoint becomes the value of u_h. Collective.
 *
 * @param primal The rows of the solution.
 * @param unit The unit of @p integrals.
 */
QuantityBounds whole_quantity(const Mesh &mesh, const ScaledRows &primal,
                              const QuantityWeights &weights, const Densities &densities,
                              double unit, QuantityBounds integrals);
} // namespace hypercircle::internal

#endif
