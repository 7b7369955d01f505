#include <hypercircle/equilibration/equilibrated_flux.h>

#include "core/floating_point.h"
#include "equilibration/stress/stress_bound.h"
#include "integration/guarantee/scaled_input.h"
#include "integration/points/mapped_points.h"
#include "patch/steps.h"

#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

#include <deque>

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

template <int dim>
Estimate<dim> estimate_from_above(ScaledInput<dim> &&input, const FluxSpace space,
                                  const int extra_degree, const unsigned steps)
{
  Mesh &mesh = input.mesh;

  const FluxReconstruction reconstruct(mesh, flux_spaces(mesh, space, extra_degree), steps);
  std::vector<ReconstructedFlux> fluxes;
  Estimate<dim> result = input.estimate(
      [&]
      {
        std::deque<FluxResiduals> rows;
        std::vector<FluxResiduals *> columns;
        columns.reserve(input.scaled.rows.size());
        for (const Row &row : input.scaled.rows)
          columns.push_back(&rows.emplace_back(mesh, row.solution, row.problem, reconstruct.spaces,
                                               reconstruct.degrees));
        fluxes = reconstruct(columns);
        for (ReconstructedFlux &flux : fluxes)
          flux.imbalances = {}; // The bound needs only their norms.
        Bound bound = bound_from_above(reconstruct, rows[0], fluxes[0]);
        for (std::size_t i = 1; i < rows.size(); ++i)
          bound.add_row(bound_from_above(reconstruct, rows[i], fluxes[i]));
        add_constraint_term(rows[0].rules, bound);
        return bound;
      });
  if (fluxes.size() == 1)
    result.flux = std::make_shared<PiolaFlux<dim>>(input.records, reconstruct, std::move(fluxes[0]),
                                                   input.scaled.flux_unit());
  return result;
}
} // namespace

ByDegree<HdivSpace> internal::flux_spaces(const Mesh &mesh, const FluxSpace space,
                                          const int extra_degree)
{
  const bool is_rt = space == FluxSpace::raviart_thomas;
  AssertThrow(
      mesh.degrees[0] + extra_degree > 0 || mesh.kind.is_simplex || (!is_rt && mesh.dim() == 2),
      InvalidInput("Extra degree -1 needs a solution of degree 2 or more, except on simplices or "
                   "with BDM in 2D: the flux space must hold the gradients of the hat functions."));
  return mesh.by_degree(
      [&](const unsigned degree)
      {
        const unsigned k = degree + extra_degree;
        return is_rt ? HdivSpace::raviart_thomas(mesh.kind, k)
                     : HdivSpace::brezzi_douglas_marini(mesh.kind, k + 1);
      });
}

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
Estimate<dim> EquilibratedFlux<dim>::estimate(const Solution<dim> &solution,
                                              const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  return estimate_from_above<dim>({*this, solution, problem, Kind::upper_bound}, space,
                                  extra_degree, steps);
}

template <int dim>
Estimate<dim> EquilibratedFlux<dim>::estimate_any_flux(const Solution<dim> &solution,
                                                       const FluxProblem<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  return estimate_from_above<dim>({*this, solution, problem, Kind::upper_bound}, space,
                                  extra_degree, steps);
}

template <int dim>
Estimate<dim> EquilibratedFlux<dim>::estimate_elasticity(const Solution<dim> &solution,
                                                         const LinearElasticity<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  ScaledInput<dim> input(*this, solution, problem, Kind::upper_bound);
  const Mesh &mesh = input.mesh;
  const FluxReconstruction reconstruct(input.mesh, stress_spaces(mesh, space, extra_degree), steps);
  const KornConstants korn(mesh);
  std::vector<ReconstructedFlux> rows;
  Estimate<dim> result = input.estimate(
      [&]
      {
        const Body body(mesh, input.scaled.rows[0].problem, mesh.degree + 1);
        const Deformation deformation(body, input.scaled.rows,
                                      reconstruct.spaces[mesh.degree].degree,
                                      CellRules::Purpose::upper_bound);
        StressBound bound(reconstruct, deformation, korn, input.scaled.flux_unit());
        rows = std::move(bound.rows);
        return Bound(std::move(static_cast<Bound &>(bound)));
      });
  for (ReconstructedFlux &row : rows)
    result.stress.push_back(std::make_shared<PiolaFlux<dim>>(
        input.records, reconstruct, std::move(row), -input.scaled.flux_unit()));
  return result;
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
      "Of conjugate gradients, after the patch problems. They sharpen the "
      "bound, most of all with a strong anisotropy. Elasticity goes on for as long as they pay.");
}

template <int dim>
void EquilibratedFlux<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  space = parameters.get("Flux space") == "RT" ? FluxSpace::raviart_thomas
                                               : FluxSpace::brezzi_douglas_marini;
  extra_degree = static_cast<int>(parameters.get_integer("Extra degree"));
  steps = parameters.get_integer("Steps");
}

HYPERCIRCLE_REGISTER_ESTIMATOR(EquilibratedFlux, "equilibrated",
                               "A guaranteed upper bound, from a flux equilibrated on patches.");
} // namespace hypercircle
