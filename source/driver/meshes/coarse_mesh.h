#ifndef HYPERCIRCLE_DRIVER_MESHES_COARSE_MESH_H
#define HYPERCIRCLE_DRIVER_MESHES_COARSE_MESH_H

#include "driver/meshes/input/node_positions.h"
#include "driver/meshes/periodic_pair.h"
#include "driver/output/console.h"

#include <deal.II/distributed/tria.h>

namespace hypercircle::driver
{
/// The contents of Mesh/File, on every rank.
struct MeshFile
{
  /// Collective.
  explicit MeshFile(const Settings &settings);

  std::optional<RawMesh> raw; ///< Both are empty for a generated mesh.
  /// The checksums of Mesh/Geometry, of the mesh file, and of the files that it includes.
  std::string checksum;
  /// The run resumes one that took the cells of the file as they are, without being asked to.
  bool keeps_cells = false;
};

/// The mesh of the subsection Mesh before any refinement, with its ids.
template <int dim>
struct CoarseMesh
{
  /// Collective.
  CoarseMesh(const Settings &settings, MeshFile file, Console &console);

  bool has_simplices() const { return !cells.all_reference_cells_are_hyper_cube(); }
  bool is_periodic(unsigned boundary_id) const;
  std::set<unsigned> periodic_directions() const;
  bool is_dirichlet(const unsigned id) const
  {
    return neumann_ids.count(id) + roller_ids.count(id) + partly_held_ids.count(id) == 0 &&
           !is_periodic(id);
  }

  dealii::Triangulation<dim> cells;
  Groups groups;
  std::set<dealii::types::boundary_id> neumann_ids, roller_ids, flux_ids;
  std::set<dealii::types::boundary_id> partly_held_ids; ///< They hold some components of a vector.
  std::vector<PeriodicPair> periodic_pairs;
  std::string file_checksum;
  bool keeps_cells = false;    ///< As in MeshFile.
  unsigned mapping_degree = 1; ///< Discretization/Mapping degree, as a number.
  /// If the shape is not known: how it may differ from the cells, and what would settle it.
  std::string doubt_of_shape;
};

/// Moves the vertices of flat rollers into their planes, if a file has this @p rounding, and gives
/// each curved piece of a roller an id of its own. Refuses a roller that bends in no known shape.
template <int dim>
void prepare_rollers(const Settings &settings, const std::optional<Rounding> &rounding,
                     CoarseMesh<dim> &mesh);

/// How many uniform refinements the estimator two-grid needs at the end, or 0 if it is not used.
unsigned two_grid_levels(const Settings &settings);
} // namespace hypercircle::driver

#endif
