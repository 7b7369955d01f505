#ifndef HYPERCIRCLE_DRIVER_OUTPUT_VTU_POINTS_H
#define HYPERCIRCLE_DRIVER_OUTPUT_VTU_POINTS_H

#include <array>
#include <string>
#include <vector>

namespace hypercircle::driver
{
/// Replaces the points in one piece of a VTU file from deal.II, which writes them with 7 digits.
void replace_vtu_points(std::string &piece, const std::vector<std::array<double, 3>> &points);
} // namespace hypercircle::driver

#endif
