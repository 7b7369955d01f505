#ifndef HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_PLOTS_H
#define HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_PLOTS_H

#include <hypercircle/core/solution.h>

#include <deal.II/lac/vector.h>

#include "driver/output/history.h"

namespace hypercircle::driver
{
/// What the colours of a mesh stand for.
enum class Colouring
{
  indicator,
  degree
};

/// The mesh as SVG on rank 0, coloured by a value of each cell. Collective. A mesh of more than @p
/// most_cells is drawn only to some level, with the greatest value inside each cell.
std::string plot_mesh(const Solution<2> &solution, const dealii::Vector<double> &values,
                      Colouring colouring, const std::string &title,
                      std::size_t most_cells = 100000);

/// A curve with its nodes, coloured by indicator.
std::string plot_curve(const dealii::Triangulation<1, 2> &mesh,
                       const dealii::Vector<double> &indicators, const std::string &title);

/// The error and the estimates against the unknowns N as SVG, with the slope
/// -numerator / denominator unless that is zero.
std::string plot_convergence(const History &history, const std::string &title, unsigned numerator,
                             unsigned denominator);

/// Half the width of the interval of each named quantity against the unknowns, as SVG.
std::string plot_widths(const History &history, const std::string &title);

/// The interval of each cycle as SVG, round the last midpoint. The distance from that is drawn by
/// its logarithm.
std::string plot_quantity(const History &history, const std::string &title);
} // namespace hypercircle::driver

#endif
