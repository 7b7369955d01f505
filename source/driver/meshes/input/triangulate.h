#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_TRIANGULATE_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_TRIANGULATE_H

#include "driver/meshes/input/raw_mesh.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::driver
{
/// Makes a triangulation of a file's cells. Inverted cells are turned over, and curved ones get a
/// manifold each. Returns what the user should know of the file. Rejections start with @p name.
template <int dim>
std::vector<std::string> triangulate(const RawMesh &raw, const std::string &name,
                                     dealii::Triangulation<dim> &mesh);
} // namespace hypercircle::driver

#endif
