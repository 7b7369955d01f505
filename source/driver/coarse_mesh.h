#ifndef HYPERCIRCLE_DRIVER_COARSE_MESH_H
#define HYPERCIRCLE_DRIVER_COARSE_MESH_H

#include "driver/console.h"
#include "driver/settings.h"

#include <deal.II/distributed/tria.h>

namespace hypercircle::driver
{
struct MeshFacts
{
  std::set<dealii::types::boundary_id> neumann_ids;
  std::string file_checksum; ///< Empty for a generated mesh.
};

/// Builds the coarse mesh of the subsection Mesh, with its ids and periodic faces. Collective.
template <int dim>
MeshFacts make_coarse_mesh(const Settings &settings, Console &console,
                           dealii::parallel::distributed::Triangulation<dim> &triangulation);

/// Carries out the global and the local refinements. Collective.
template <int dim>
void refine_start_mesh(const Settings &settings,
                       dealii::parallel::distributed::Triangulation<dim> &triangulation);

/// The deepest level that p4est can hold.
template <int dim>
constexpr int deepest_level = dim == 2 ? P4EST_QMAXLEVEL : P8EST_QMAXLEVEL;
} // namespace hypercircle::driver

#endif
