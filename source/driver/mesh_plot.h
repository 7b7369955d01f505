#ifndef HYPERCIRCLE_DRIVER_MESH_PLOT_H
#define HYPERCIRCLE_DRIVER_MESH_PLOT_H

#include <hypercircle/core/solution.h>

#include <deal.II/lac/vector.h>

namespace hypercircle::driver
{
/// The mesh as SVG on rank 0, coloured by indicator. Collective. A mesh of more than @p most_cells
/// is drawn only to some level, with the greatest indicator inside each cell.
std::string plot_mesh(const Solution<2> &solution, const dealii::Vector<double> &indicators,
                      const std::string &title, std::size_t most_cells = 100000);
} // namespace hypercircle::driver

#endif
