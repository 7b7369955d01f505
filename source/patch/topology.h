#ifndef HYPERCIRCLE_PATCH_TOPOLOGY_H
#define HYPERCIRCLE_PATCH_TOPOLOGY_H

#include "patch/elements.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::internal
{
/// The indices of the vertices of a cell.
using Vertices = std::array<unsigned, 8>;

/// Fills in the owned cells of @p mesh with their links, hats and, if asked, Dirichlet edges, and
/// returns their vertices. Collective.
template <int dim>
ZeroedVector<Vertices> read_topology(const dealii::Triangulation<dim> &triangulation,
                                     const std::set<dealii::types::boundary_id> &neumann_ids,
                                     const std::vector<Occupant> &occupants, bool with_edges,
                                     Mesh &mesh);
} // namespace hypercircle::internal

#endif
