#include <hypercircle/equilibration/equilibrated_flux.h>

#include "bounds/call.h"
#include "bounds/upper_bound.h"
#include "core/floating_point.h"
#include "equilibration/flux_spaces.h"
#include "integration/points/mapped_points.h"
#include "patch/steps.h"

#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

namespace hypercircle
{
using namespace internal;

namespace
{
template <int dim>
class PiolaFlux : public Flux<dim>
{
public:
  /// Collective.
  PiolaFlux(std::shared_ptr<const Mesh> shared, const FluxReconstruction &reconstruction,
            ReconstructedFlux flux, const double unit)
      : records(std::move(shared)), mesh(*records), spaces(reconstruction.spaces),
        degrees(reconstruction.degrees), modes(std::move(flux.sigma))
  {
    if (unit != 1.)
      modes.update(unit, 0., modes);
    for (const unsigned cell : mesh.boundary_cells)
      for (const Link &link : mesh.links_of(cell))
        if (link.at_boundary())
        {
          const HdivSpace &space = spaces[degrees[cell]];
          outflows[link.id] += space.trace(modes[cell], link.face * space.face_size());
        }
    for (const unsigned id : mesh.boundary_ids)
      outflows[id] = mesh.ranks.sum(outflows[id]);
  }

  std::vector<dealii::Tensor<1, dim>>
  values(const unsigned int active_cell_index,
         const std::vector<dealii::Point<dim>> &unit_points) const override
  {
    std::vector<dealii::Tensor<1, dim>> result(unit_points.size());
    if (result.empty())
      return result;
    const MappedPoints at = on_active_cell(mesh, active_cell_index, to_coordinates(unit_points));
    LaneVector field(dim * result.size());
    HdivTable(space_of(at), at.rule).evaluate(gather(at).data(), field.data());
    at.push_fluxes(field.data());
    for (unsigned i = 0; i < field.size(); ++i)
      result[i % at.size()][i / at.size()] = field[i][0] / at.determinant(i % at.size())[0];
    return result;
  }

  std::vector<double> divergences(const unsigned int active_cell_index,
                                  const std::vector<dealii::Point<dim>> &unit_points) const override
  {
    std::vector<double> result(unit_points.size());
    if (result.empty())
      return result;
    const MappedPoints at = on_active_cell(mesh, active_cell_index, to_coordinates(unit_points));
    LaneVector divergence(space_of(at).scalars.size());
    LaneVector field(result.size());
    space_of(at).divergence(gather(at).data(), divergence.data());
    space_of(at).scalars.values(at.rule).apply(divergence.data(), field.data());
    for (unsigned q = 0; q < result.size(); ++q)
      result[q] = field[q][0] / at.determinant(q)[0];
    return result;
  }

  double boundary_integral(const dealii::types::boundary_id id) const override
  {
    AssertThrow(mesh.boundary_ids.count(id) > 0,
                InvalidInput("No boundary face has the id " + std::to_string(id) + "."));
    return outflows.at(id);
  }

private:
  const HdivSpace &space_of(const MappedPoints &at) const
  {
    return spaces[degrees[at.batch.cells[0]]];
  }

  LaneVector gather(const MappedPoints &at) const
  {
    return LaneVector(modes[at.batch.cells[0]], modes[at.batch.cells[0]] + space_of(at).size());
  }

  const std::shared_ptr<const Mesh> records;
  const Mesh &mesh;
  ByDegree<HdivSpace> spaces;
  Degrees degrees;
  CellData modes;
  std::map<unsigned, double> outflows;
};
} // namespace

template <int dim>
EquilibratedFlux<dim>::EquilibratedFlux(const FluxSpace space, const int extra_degree,
                                        const unsigned int steps)
    : space(space), extra_degree(extra_degree), steps(steps)
{
  AssertThrow(steps <= max_steps,
              InvalidInput("The upper bound takes 0 to " + std::to_string(max_steps) + " steps."));
  AssertThrow(
      extra_degree >= -1 && extra_degree <= 3,
      InvalidInput("The extra degree must be -1 to 3, not " + std::to_string(extra_degree) + "."));
}

template <int dim>
Estimate<dim> EquilibratedFlux<dim>::estimate_any(const Solution<dim> &solution,
                                                  const AnyProblem<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  const Call<dim> call(*this, solution, problem, Kind::upper_bound);
  ScaledRows rows = call.rows();
  const FluxReconstruction reconstruction(
      *call.mesh, flux_spaces(call.equation, *call.mesh, space, extra_degree), steps);
  auto found = bound_from_above(call.equation, reconstruction, rows);
  if (std::optional<ScaledRows> other = rows.rescaled_for(found.first))
    found = bound_from_above(call.equation, reconstruction, rows = std::move(*other));

  return call.equation.with_flux(
      to_estimate<dim>(call.equation, *call.mesh, rows, std::move(found.first), Kind::upper_bound),
      found.second.size(),
      [&](const std::size_t row, const double sign)
      {
        return std::make_shared<PiolaFlux<dim>>(
            call.mesh, reconstruction, std::move(found.second[row]), sign * rows.flux_unit());
      });
}

template <int dim>
std::string EquilibratedFlux<dim>::objection_of_settings(const Features needed) const
{
  const bool is_rt = space == FluxSpace::raviart_thomas;
  if (needed - Features::coupled_problems != needed && (!is_rt || extra_degree < 0))
    return "The bound for this equation needs the flux space RT, and an extra degree of 0 or more.";
  if (extra_degree < 0 && includes(needed, Features::degree_one) &&
      (includes(needed, Features::hexahedra) ||
       (is_rt && includes(needed, Features::quadrilaterals))))
    return "Extra degree -1 needs a solution of degree 2 or more, except on simplices or with BDM "
           "in "
           "2D: the flux space must hold the gradients of the hat functions.";
  return "";
}

template <int dim>
void EquilibratedFlux<dim>::declare_parameters(dealii::ParameterHandler &parameters)
{
  parameters.declare_entry("Flux space", "RT", dealii::Patterns::Selection("RT|BDM"),
                           "RT of degree k, or BDM of degree k + 1, where k is the degree of the "
                           "solution plus the extra degree.");
  parameters.declare_entry("Extra degree", "0", dealii::Patterns::Integer(-1, 3),
                           "A higher degree gives a sharper bound at a higher cost. -1 needs a "
                           "solution of degree 2 or more, except on simplices or with BDM in 2D.");
  parameters.declare_entry(
      "Steps", "0", dealii::Patterns::Integer(0, max_steps),
      "The steps of conjugate gradients after the patch problems. They sharpen the "
      "bound, most of all with a strong anisotropy. Elasticity goes on for as long as they pay.");
}

template <int dim>
void EquilibratedFlux<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  parse_parameters_at(parameters, {});
}

template <int dim>
void EquilibratedFlux<dim>::parse_parameters_at(const dealii::ParameterHandler &parameters,
                                                const std::vector<std::string> &path)
{
  space = parameters.get(path, "Flux space") == "RT" ? FluxSpace::raviart_thomas
                                                     : FluxSpace::brezzi_douglas_marini;
  extra_degree = static_cast<int>(parameters.get_integer(path, "Extra degree"));
  steps = parameters.get_integer(path, "Steps");
}

HYPERCIRCLE_REGISTER_ESTIMATOR(EquilibratedFlux, "equilibrated",
                               "A guaranteed upper bound, from a flux equilibrated on patches.");
} // namespace hypercircle
