#ifndef HYPERCIRCLE_EQUATIONS_DIFFUSION_POINT_VALUE_H
#define HYPERCIRCLE_EQUATIONS_DIFFUSION_POINT_VALUE_H

#include "bounds/interval/mean.h"

namespace hypercircle::internal
{
/**
 * The densities with which the value of the solution at a point is a mean round it, plus integrals
 * of the data. doc/quantity.md derives them. Collective.
 *
 * @param unproven What densities_of() gives for the point. It is returned, with the cause, if the
 * faces or the coefficient at the point allow no proof.
 */
Densities prove_point_value(const Mesh &mesh, const Problem &problem, const Coordinates &point,
                            Densities unproven);
} // namespace hypercircle::internal

#endif
