#ifndef HYPERCIRCLE_IMPLICIT_CONFORMING_PATCH_H
#define HYPERCIRCLE_IMPLICIT_CONFORMING_PATCH_H

#include "patch/patch_loop.h"

namespace hypercircle::internal
{
/**
 * On each patch, solves the residual equation among the continuous functions that are supported in
 * it and vanish on the Dirichlet boundary. Returns the sum of the solutions. Collective.
 *
 * The residuals, on all cells that the mesh has, and the result refer to the nodal @p basis.
 */
CellData solve_conforming_patches(const Mesh &mesh, const Patches &patches, const NormTable &norms,
                                  const Basis &basis, const CellData &residuals);
} // namespace hypercircle::internal

#endif
