#ifndef HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_MESH_PLOT_H
#define HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_MESH_PLOT_H

#include <hypercircle/core/solution.h>

#include <deal.II/lac/vector.h>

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
} // namespace hypercircle::driver

#endif
