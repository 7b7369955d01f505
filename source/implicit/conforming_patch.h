#ifndef HYPERCIRCLE_IMPLICIT_CONFORMING_PATCH_H
#define HYPERCIRCLE_IMPLICIT_CONFORMING_PATCH_H

#include "implicit/nodal_residuals.h"
#include "patch/patches.h"

/// @file
/// Residual equations on the patches, among continuous functions that vanish on the Dirichlet
/// boundary. Both functions are collective, and return squared indicators.

namespace hypercircle::internal
{
/**
 * Solves among the functions of the residuals' space that are supported in the patch. With rho the
 * sum of the solutions, the indicators are |||rho|||_K, scaled to the norm Res(rho) / |||rho|||.
 */
std::vector<double> test_with_patch_solutions(const Mesh &mesh, const Problem &problem,
                                              const Patches &patches, NodalResiduals &residuals);

/**
 * Solves for w with the hat psi as the weight of the norm, and Res(psi v) as the load. The degree
 * is one below that of the residuals. Each cell gets its share of the weighted energies.
 */
std::vector<double> weighted_patch_energies(const Mesh &mesh, const Patches &patches,
                                            const NodalResiduals &residuals);
} // namespace hypercircle::internal

#endif
