#ifndef HYPERCIRCLE_RECONSTRUCTION_CONFORMING_CONFORMING_PATCH_H
#define HYPERCIRCLE_RECONSTRUCTION_CONFORMING_CONFORMING_PATCH_H

#include "patch/patches.h"
#include "reconstruction/conforming/weak_residual.h"

/// @file
/// Residual equations on the patches, among continuous functions that vanish on the Dirichlet
/// boundary. The functions are collective.

namespace hypercircle::internal
{
/// Takes a load on all cells for each column. Solves among the functions of the residuals' space
/// that are supported in the patch, and returns the sums of the solutions.
using PatchSums = std::function<std::vector<CellData>(const std::vector<const CellData *> &)>;

/// For loads like these residuals. It refers to the arguments, and keeps all operators if it @p
/// is_repeated.
PatchSums make_patch_sums(const Patches &patches, const NodalResiduals &residuals,
                          bool is_repeated);

/// Those sums for the residuals themselves or, with several @p steps, what conjugate gradients make
/// of them. The columns share the patches and their operators, so they must agree in the spaces, in
/// a, in c and in the sort of condition on each face.
std::vector<FEField> sum_of_patch_solutions(const Patches &patches,
                                            const std::vector<const NodalResiduals *> &columns,
                                            unsigned steps = 1);

class Material;

/// The same for the rows of a displacement, where the steps go on for as long as they pay. It
/// vanishes on the rollers.
std::vector<FEField> elastic_correction(const Patches &patches,
                                        const std::vector<NodalResiduals> &rows,
                                        const Material &material, unsigned steps);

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
