#ifndef HYPERCIRCLE_INTEGRATION_SHAPE_DISTORTION_H
#define HYPERCIRCLE_INTEGRATION_SHAPE_DISTORTION_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// From this distortion on, it is worth some time to lower its bound.
constexpr double great_distortion = 0.03;

/// Sets the distortion of each remainder, and returns the cells that have turned over. Collective.
Indices bound_distortions(Mesh &mesh);
} // namespace hypercircle::internal

#endif
