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
/// is_repeated. A patch that is iterated on may miss this @p share of its energy.
PatchSums make_patch_sums(const Patches &patches, const NodalResiduals &residuals, bool is_repeated,
                          double share);

/// Writes the energy products of a vector function with the basis of each row, on each owned cell.
using CoupledForm =
    std::function<void(const std::vector<CellData> &rows, std::vector<CellData> &images)>;

/// Sums the patch solutions for the residuals or, with several @p steps, takes those sums as the
/// preconditioner of conjugate gradients. The columns share the patches and their operators, so
/// they must agree in the spaces, in a, in c and in the sort of condition on each face. With a @p
/// form they are the rows of one function, and the steps go on for as long as they pay.
std::vector<FEField> sum_of_patch_solutions(const Patches &patches,
                                            const std::vector<const NodalResiduals *> &columns,
                                            unsigned steps = 1, const CoupledForm &form = {});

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
