#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_LIFTED_JUMPS_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_LIFTED_JUMPS_H

#include "extraction/problem/problem.h"

namespace hypercircle::internal
{
/**
 * The term of an interior penalty scheme by which the residual of a hat psi does not vanish, as a
 * flux. It is the reference gradient of the result phi, which has degree 1 on each owned cell:
 *
 *     (grad phi, grad psi)' = -theta * the sum over the faces of ({a grad psi . n}, [u_h]).
 *
 * It serves the equilibration only, so its accuracy does not touch the bound. Collective.
 */
FEField lift_jumps(const Mesh &mesh, const FEField &u, const Problem &problem);
} // namespace hypercircle::internal

#endif
