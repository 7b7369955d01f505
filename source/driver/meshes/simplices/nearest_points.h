#ifndef HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_NEAREST_POINTS_H
#define HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_NEAREST_POINTS_H

#include "reference/cube.h"

#include <vector>

namespace hypercircle::internal
{
/// For each query, the index of the nearest of some points, of which there must be one.
std::vector<unsigned> nearest_points(const std::vector<Coordinates> &points,
                                     const std::vector<Coordinates> &queries);

/// For each of at least two points, the index of the nearest other one.
std::vector<unsigned> nearest_other_points(const std::vector<Coordinates> &points);
} // namespace hypercircle::internal

#endif
