#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_SPLIT_PATCHES_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_SPLIT_PATCHES_H

#include "equations/elasticity/body.h"
#include "reconstruction/flux/flux_reconstruction.h"

namespace hypercircle::internal
{
/// Solves the patch problems of a stress on tetrahedra among the SplitStresses, in the compliance
/// of each cell. It takes and returns the @p rows as FluxPatches::equilibrate() does. No operator
/// is shared or kept. Collective.
std::vector<CellData> equilibrate_on_splits(const FluxReconstruction &reconstruction,
                                            const Body &body,
                                            const std::vector<FluxColumn> &columns,
                                            std::vector<CellData> rows);
} // namespace hypercircle::internal

#endif
