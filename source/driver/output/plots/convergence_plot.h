#ifndef HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_CONVERGENCE_PLOT_H
#define HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_CONVERGENCE_PLOT_H

#include "driver/output/history.h"

namespace hypercircle::driver
{
/// The error and the estimates against the unknowns N as SVG, with the slope
/// -numerator / denominator unless that is zero.
std::string plot_convergence(const History &history, const std::string &title, unsigned numerator,
                             unsigned denominator);
} // namespace hypercircle::driver

#endif
