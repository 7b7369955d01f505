#ifndef HYPERCIRCLE_DRIVER_LIMITS_H
#define HYPERCIRCLE_DRIVER_LIMITS_H

#include <cstddef>

/// Input past these limits is refused before it takes memory. doc/driver.md lists them.
namespace hypercircle::driver::limits
{
constexpr std::size_t parameter_file_bytes = std::size_t{1} << 20U;
constexpr std::size_t mesh_file_bytes = std::size_t{1} << 30U;
/// Of a mesh file, for one element or node. Sets and instances may not expand beyond that.
constexpr std::size_t groups_of_element = 100;
/// In each of the sections Materials, Boundaries and Quantities.
constexpr std::size_t blocks = 1000;
constexpr std::size_t formula_length = 10000;
constexpr int formula_nesting = 100;
constexpr int degree = 8;
constexpr int time_steps = 1000000;
/// The most values that one rank stores for the dual solutions of all time steps.
constexpr double stored_values = 5e8;

/// Of quadrilaterals and hexahedra. Every p4est holds these, and so does a record of a checkpoint.
template <int dim>
constexpr int deepest_level = dim == 2 ? 29 : 18;

/// Every rank holds the whole coarse mesh.
constexpr double coarse_cells = 5e6;

/// Of the start mesh, for each rank: the number of cells times the entries of a cell matrix.
constexpr double start_matrix_entries = 2e9;
} // namespace hypercircle::driver::limits

#endif
