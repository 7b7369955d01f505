#ifndef HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_SUBDOMAIN_TRIANGULATION_H
#define HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_SUBDOMAIN_TRIANGULATION_H

#include "driver/meshes/simplices/partition.h"

#include <deal.II/distributed/fully_distributed_tria.h>

namespace hypercircle::internal
{
/**
 * The triangulation whose coarse cells are the subdomains of all ranks. The coarse cell id of a
 * cell is its number in the whole mesh.
 *
 * The constructor sets the owners and the ids itself. To give them to deal.II in a description, it
 * would have to read them from a refined copy of the subdomain, and deal.II would sort them twice.
 */
template <int dim>
class SubdomainTriangulation : public dealii::parallel::fullydistributed::Triangulation<dim>
{
public:
  /// Takes the manifolds of another triangulation, and refines all cells @p n_levels times.
  /// Collective.
  SubdomainTriangulation(Subdomain subdomain, const dealii::Triangulation<dim> &manifolds,
                         unsigned n_levels);

  /// The base class allows this only while it reads a description.
  bool prepare_coarsening_and_refinement() override;

private:
  /// A ghost cell may lack the boundary faces from which its edges take their manifolds.
  void curve_ghost_edges();
};
} // namespace hypercircle::internal

#endif
