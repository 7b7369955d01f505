#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_PATCH_PROBLEM_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_PATCH_PROBLEM_H

#include "reconstruction/flux/cell_operators.h"
#include "reconstruction/flux/flux_residuals.h"

#include "patch/patch_loop.h"

namespace hypercircle::internal
{
/**
 * Solves the problems of all patches, and returns for each column the traces of their sum.
 * Collective.
 *
 * The problems are hybridised: the unknowns are multipliers on the faces, and at a hanging face on
 * each fine subface. The interior of the sum follows from its traces, once for each cell.
 *
 * Each patch works in the highest degree of its cells. The residuals and the result have the given
 * degrees, which are no lower.
 */
std::vector<CellData> equilibrate_traces(const Patches &patches,
                                         const std::vector<FluxResiduals *> &columns,
                                         const Degrees &degrees,
                                         ByDegree<CellOperators> &operators);
} // namespace hypercircle::internal

#endif
