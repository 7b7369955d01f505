#ifndef HYPERCIRCLE_PATCH_TOPOLOGY_H
#define HYPERCIRCLE_PATCH_TOPOLOGY_H

#include "patch/elements.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::internal
{
/// Fills in the owned cells of @p mesh with their links, hats and Dirichlet edges. Collective.
template <int dim>
void read_topology(const dealii::Triangulation<dim> &triangulation,
                   const std::set<dealii::types::boundary_id> &neumann_ids,
                   const std::vector<Occupant> &occupants, Mesh &mesh);
} // namespace hypercircle::internal

#endif
