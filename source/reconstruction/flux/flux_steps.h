#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_FLUX_STEPS_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_FLUX_STEPS_H

#include "reconstruction/flux/flux_reconstruction.h"
#include "reconstruction/flux/patch_system.h"

namespace hypercircle::internal
{
/// Takes the steps of the reconstruction. They lower the flux, reaction and Robin terms in the true
/// norm, or else the norm of a stress, among the fields that keep all conditions of the patches.
/// Collective.
void improve_fluxes(const FluxReconstruction &reconstruction,
                    const std::vector<FluxResiduals *> &columns, const StressNorm *of_stress,
                    ByDegree<CellOperators> &operators, FluxPatches &problems,
                    std::vector<ReconstructedFlux> &fluxes);
} // namespace hypercircle::internal

#endif
