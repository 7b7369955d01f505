#include "goal/dual_data.h"

#include "core/refusal.h"
#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
namespace
{
/// The formula that is -1 on the faces of these ids, and else zero.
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
} // namespace

template <int dim>
Diffusion<dim> dual_of(const Mesh &mesh, const Diffusion<dim> &problem,
                       const Quantity<dim> &quantity)
{
  if (const Datum weight = extract_datum("weight", quantity.weight); weight.constant)
    evaluate(weight, {}); // It refuses one that is not finite.
  Diffusion<dim> dual = problem;
  dual.source = quantity.weight;
  dual.neumann_value = quantity.boundary_weight;
  dual.dirichlet_value =
      Formula<dim>(minus_one_on(mesh, quantity.flux_ids, problem.neumann_ids,
                                !extract_datum("", quantity.boundary_weight).is_zero()));
  return dual;
}

template <int dim>
LinearElasticity<dim> dual_of(const Mesh &mesh, const LinearElasticity<dim> &problem,
                              const ElasticQuantity<dim> &quantity)
{
  for (const unsigned id : quantity.flux_ids)
    if (problem.roller_ids.count(id) > 0)
      refuse("The flux id " + std::to_string(id) +
             " is a roller id. Only the reaction on Dirichlet faces has an interval.");
  if (!quantity.flux_ids.empty() &&
      !(quantity.direction.norm() > 0. && std::isfinite(quantity.direction.norm())))
    refuse("The reaction on the faces of the flux ids needs a direction.");
  const std::string sign = minus_one_on(mesh, quantity.flux_ids, problem.neumann_ids,
                                        !quantity.boundary_weight.is_zero());
  std::string text;
  std::map<std::string, double> direction;
  for (int d = 0; d < dim; ++d)
  {
    const std::string name = "d" + std::to_string(d);
    direction[name] = quantity.direction[d];
    text.append(d == 0 ? "" : ";").append(name).append(" * (").append(sign).append(")");
  }
  LinearElasticity<dim> dual = problem;
  dual.source = quantity.weight;
  dual.neumann_value = quantity.boundary_weight;
  dual.pressure = 0.;
  dual.dirichlet_value = Formula<dim>(text, direction);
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

template LinearElasticity<2> dual_of(const Mesh &, const LinearElasticity<2> &,
                                     const ElasticQuantity<2> &);
template LinearElasticity<3> dual_of(const Mesh &, const LinearElasticity<3> &,
                                     const ElasticQuantity<3> &);
template Diffusion<2> dual_of(const Mesh &, const Diffusion<2> &, const Quantity<2> &);
template Diffusion<3> dual_of(const Mesh &, const Diffusion<3> &, const Quantity<3> &);
} // namespace hypercircle::internal
