#ifndef HYPERCIRCLE_EQUILIBRATION_UPPER_BOUND_H
#define HYPERCIRCLE_EQUILIBRATION_UPPER_BOUND_H

#include "integration/guarantee/bound.h"
#include "reconstruction/flux/flux_reconstruction.h"

namespace hypercircle::internal
{
/// The upper bound that an equilibrated flux gives, as doc/bound.md derives it. The mesh must have
/// its boundary edges. Collective.
Bound bound_from_above(const FluxReconstruction &reconstruction, FluxResiduals &residuals,
                       const ReconstructedFlux &flux);
} // namespace hypercircle::internal

#endif
