#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_TRIANGULATE_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_TRIANGULATE_H

#include "driver/meshes/input/node_positions.h"
#include "driver/parameters/groups.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::driver
{
/// Makes a triangulation of a file's cells, and adds to the file's notes. Inverted cells are turned
/// over, and curved ones get a manifold each.
template <int dim>
Groups triangulate(RawMesh &raw, dealii::Triangulation<dim> &mesh);

/// Notes where the cells touch without being joined, and if they fall into parts.
template <int dim>
void check_connection(const dealii::Triangulation<dim> &mesh, const Rounding &rounding,
                      RawMesh &raw);
} // namespace hypercircle::driver

#endif
