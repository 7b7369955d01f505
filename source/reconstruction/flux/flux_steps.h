#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_FLUX_STEPS_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_FLUX_STEPS_H

#include "reconstruction/flux/flux_reconstruction.h"
#include "reconstruction/flux/row_coupling.h"

namespace hypercircle::internal
{
/// Improves the fluxes by conjugate gradients, among the fields that keep all conditions of the
/// patches. The steps lower the function of the coupling or, without one, the flux, reaction and
/// Robin terms in the true norm. Collective.
std::vector<ReconstructedFlux>
improve_fluxes(const FluxReconstruction &reconstruction, const std::vector<FluxColumn> &columns,
               const CoupledSteps *coupling, ByDegree<CellOperators> &operators,
               FluxPatches &problems, std::vector<ReconstructedFlux> fluxes);

/// Adds to the first fluxes the least fields that have these @p traces and a constant divergence.
/// Collective.
std::vector<ReconstructedFlux> with_traces(const FluxReconstruction &reconstruction,
                                           ByDegree<CellOperators> &operators,
                                           const std::vector<CellData> &traces,
                                           std::vector<ReconstructedFlux> fluxes);
} // namespace hypercircle::internal

#endif
