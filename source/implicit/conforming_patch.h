#ifndef HYPERCIRCLE_IMPLICIT_CONFORMING_PATCH_H
#define HYPERCIRCLE_IMPLICIT_CONFORMING_PATCH_H

#include "implicit/nodal_residuals.h"
#include "patch/patches.h"

/// @file
/// Residual equations on the patches, among continuous functions that vanish on the Dirichlet
/// boundary. Both functions are collective.

namespace hypercircle::internal
{
/// Solves among the functions of the residuals' space that are supported in the patch, and returns
/// the sum of the solutions.
CellData sum_of_patch_solutions(const Mesh &mesh, const Patches &patches,
                                const NodalResiduals &residuals);

/**
 * Solves for w with the hat psi as the weight of the norm, and Res(psi v) as the load. The degree
 * is one below that of the residuals. Returns the share of each cell in the weighted energies.
 */
std::vector<double> weighted_patch_energies(const Mesh &mesh, const Patches &patches,
                                            const NodalResiduals &residuals);
} // namespace hypercircle::internal

#endif
