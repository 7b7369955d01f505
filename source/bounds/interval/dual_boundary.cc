#include "bounds/interval/dual_boundary.h"

#include "core/refusal.h"
#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
std::string minus_one_on(const Mesh &mesh, const std::set<unsigned> &flux_ids,
                         const std::set<unsigned> &neumann_ids, const bool has_boundary_weight)
{
  if (neumann_ids.empty() && has_boundary_weight)
    refuse("The boundary weight acts on the Neumann faces, and there are no Neumann ids.");
  std::string value = "0";
  for (const unsigned id : flux_ids)
  {
    if (neumann_ids.count(id) > 0)
      refuse("The flux id " + std::to_string(id) +
             " is a Neumann id, where the data give the flux. For the loss through Robin faces, "
             "take alpha as the boundary weight.");
    if (mesh.boundary_ids.count(id) == 0)
      refuse("No boundary face has the flux id " + std::to_string(id) + ".");
    value += " - (boundary == " + std::to_string(id) + ")";
  }
  return value;
}

std::vector<Row> named_as_weights(std::vector<Row> rows)
{
  for (Row &row : rows)
  {
    row.problem.source.name = "weight";
    row.problem.neumann_value.name = "boundary weight";
  }
  return rows;
}

CellData dual_vertex_values(const Mesh &mesh, const Patches &patches, const Boundary &boundary,
                            const std::set<unsigned> &flux_ids)
{
  CellData counts(mesh.n_owned, 2 * mesh.hats_per_cell); // Of the other faces, and of these.
  for_each_boundary_vertex(mesh, boundary, Condition::dirichlet,
                           [&](const unsigned cell, unsigned /*face*/, const std::size_t corner,
                               const PlainLocation &location)
                           { counts[cell][2 * corner + flux_ids.count(location.boundary)] += 1.; });
  patches.sum(mesh, counts, false);
  for_each_boundary_vertex(
      mesh, boundary, Condition::dirichlet,
      [&](const unsigned cell, unsigned /*face*/, const std::size_t corner,
          const PlainLocation &location)
      {
        if (counts[cell][2 * corner] > 0. && counts[cell][2 * corner + 1] > 0.)
          refuse("The faces of the flux ids touch other Dirichlet faces at " + to_string(location) +
                 ". The dual solution jumps there and has infinite energy, so this flux has no "
                 "bound. Take the flux through all faces that touch.");
      });

  CellData values(mesh.n_owned, mesh.hats_per_cell);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (std::size_t i = 0; i < mesh.hats_per_cell; ++i)
      values[cell][i] = counts[cell][2 * i + 1] > 0. ? -1. : 0.;
  return values;
}
} // namespace hypercircle::internal
