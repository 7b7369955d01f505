#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_TRIANGULATE_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_TRIANGULATE_H

#include "driver/meshes/input/node_positions.h"
#include "driver/meshes/shapes/file_shapes.h"
#include "driver/parameters/groups.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::driver
{
/// What a mesh file holds beside its triangulation.
struct FileFindings
{
  Groups groups;
  std::vector<UnknownFacet> unknown_shapes;
  bool has_curved_cells = false; ///< Cells of second order, as opposed to curved faces alone.
  std::optional<Rounding> rounding{};
  std::map<std::string, std::vector<double>> arrays{}; ///< The data arrays of the file, by cell.
};

/// Makes a triangulation of a file's cells, and adds to the file's notes. Inverted cells are turned
/// over. Each curved cell gets a manifold, and so does each curved shape that is found.
template <int dim>
FileFindings triangulate(RawMesh &raw, dealii::Triangulation<dim> &mesh,
                         const ShapeRequest &request = {});

/// Notes where the cells touch without being joined, and if they fall into parts.
template <int dim>
void check_connection(const dealii::Triangulation<dim> &mesh, const Rounding &rounding,
                      RawMesh &raw);
} // namespace hypercircle::driver

#endif
