#ifndef HYPERCIRCLE_TIME_FRIEDRICHS_H
#define HYPERCIRCLE_TIME_FRIEDRICHS_H

#include "time/time_level.h"

namespace hypercircle::internal
{
/// A C with |v| <= C |||v||| for all v that vanish on the Dirichlet faces, or infinity. It is a
/// constant of the problem, so it holds on all later meshes too. doc/time.md derives it.
/// Collective.
double find_friedrichs_constant(const LevelResidual &residual);
} // namespace hypercircle::internal

#endif
