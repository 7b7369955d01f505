#include "goal/dual_data.h"

#include "core/refusal.h"
#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
template <int dim>
Diffusion<dim> dual_of(const Mesh &mesh, const Diffusion<dim> &problem,
                       const Quantity<dim> &quantity)
{
  if (problem.neumann_ids.empty() && !extract_datum("", quantity.boundary_weight).is_zero())
    refuse("The boundary weight acts on the Neumann faces, and there are no Neumann ids.");
  if (const Datum weight = extract_datum("weight", quantity.weight); weight.constant)
    evaluate(weight, {}); // It refuses one that is not finite.
  std::string value = "0";
  for (const unsigned id : quantity.flux_ids)
  {
    if (problem.neumann_ids.count(id) > 0)
      refuse("The flux id " + std::to_string(id) +
             " is a Neumann id. The flux there is g - alpha u, so give -alpha as the boundary "
             "weight.");
    if (mesh.boundary_ids.count(id) == 0)
      refuse("No boundary face has the flux id " + std::to_string(id) + ".");
    value += " - (boundary == " + std::to_string(id) + ")";
  }
  Diffusion<dim> dual = problem;
  dual.source = quantity.weight;
  dual.neumann_value = quantity.boundary_weight;
  dual.dirichlet_value = Formula<dim>(value);
  return dual;
}

void name_weights(Problem &dual)
{
  dual.source.name = "weight";
  dual.neumann_value.name = "boundary weight";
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

template Diffusion<2> dual_of(const Mesh &, const Diffusion<2> &, const Quantity<2> &);
template Diffusion<3> dual_of(const Mesh &, const Diffusion<3> &, const Quantity<3> &);
} // namespace hypercircle::internal
