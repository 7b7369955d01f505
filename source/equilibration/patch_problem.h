#ifndef HYPERCIRCLE_EQUILIBRATION_PATCH_PROBLEM_H
#define HYPERCIRCLE_EQUILIBRATION_PATCH_PROBLEM_H

#include "equilibration/cell_operators.h"
#include "equilibration/residuals.h"
#include "integration/neumann_data.h"
#include "patch/patch_loop.h"

namespace hypercircle::internal
{
/**
 * Solves the problems of all patches, and returns the traces of the sum of their solutions.
 * Collective.
 *
 * The problems are hybridised: the unknowns are multipliers on the faces, and at a hanging face on
 * each fine subface. The interior of the sum follows from its traces,  once for each cell.
 *
 * Each patch works in the highest degree of its cells. The residuals and the result have the given
 * degrees, which are no lower.
 */
CellData equilibrate_traces(const Mesh &mesh, const Patches &patches, const Residuals &residuals,
                            const NeumannData &neumann, const Degrees &degrees,
                            ByDegree<CellOperators> &operators);
} // namespace hypercircle::internal

#endif
