#ifndef HYPERCIRCLE_RECONSTRUCTION_CONFORMING_CONFORMING_PATCH_H
#define HYPERCIRCLE_RECONSTRUCTION_CONFORMING_CONFORMING_PATCH_H

#include "patch/patches.h"
#include "reconstruction/conforming/weak_residual.h"

/// @file
/// Residual equations on the patches, among continuous functions that vanish on the Dirichlet
/// boundary. The functions are collective.

namespace hypercircle::internal
{
/// For each column, solves among the functions of the residuals' space that are supported in the
/// patch, and returns the sum of the solutions. The columns share the patches and their operators,
/// so they must agree in the spaces, in a, in c and in the sort of condition on each face.
std::vector<FEField> sum_of_patch_solutions(const Patches &patches,
                                            const std::vector<const NodalResiduals *> &columns);

/**
 * Solves for w with the hat psi as the weight of the norm, and Res(psi v) as the load. The degree
 * is one below that of the residuals. Returns the share of each cell in the weighted energies.
 */
std::vector<double> weighted_patch_energies(const Patches &patches,
                                            const NodalResiduals &residuals);

/// A continuous function of one degree more, near a discontinuous @p u of one degree. It is the sum
/// of the functions, supported in the patches, that are nearest in these norms to the hat times u.
/// It meets no boundary condition.
FEField continuous_function(const Mesh &mesh, const Patches &patches,
                            const ZeroedVector<RoundedNorm> &norms, const FEField &u);
} // namespace hypercircle::internal

#endif
