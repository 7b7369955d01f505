#ifndef HYPERCIRCLE_DRIVER_MESHES_COARSE_MESH_H
#define HYPERCIRCLE_DRIVER_MESHES_COARSE_MESH_H

#include "driver/output/console.h"
#include "driver/parameters/settings.h"

#include <deal.II/distributed/tria.h>

namespace hypercircle::driver
{
/// Two boundaries that are translates of each other along a coordinate axis.
struct PeriodicPair
{
  dealii::types::boundary_id first;
  dealii::types::boundary_id second;
  unsigned direction;
};

/// The mesh of the subsection Mesh before any refinement, with its ids.
template <int dim>
struct CoarseMesh
{
  /// Collective.
  CoarseMesh(const Settings &settings, Console &console);

  bool has_simplices() const { return !cells.all_reference_cells_are_hyper_cube(); }

  dealii::Triangulation<dim> cells;
  std::set<dealii::types::boundary_id> neumann_ids, roller_ids, flux_ids;
  std::vector<PeriodicPair> periodic_pairs;
  std::string file_checksum; ///< Empty for a generated mesh.
};

/// How many uniform refinements the estimator two-grid needs at the end, or 0 if it is not used.
unsigned two_grid_levels(const Settings &settings);
} // namespace hypercircle::driver

#endif
