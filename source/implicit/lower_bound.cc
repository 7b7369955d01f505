#include <hypercircle/implicit/lower_bound.h>

#include "core/floating_point.h"
#include "integration/guarantee/scaled_input.h"
#include "integration/rules/energy_bounds.h"
#include "integration/shape/metric_change.h"
#include "patch/steps.h"
#include "reconstruction/conforming/conforming_patch.h"
#include "reconstruction/conforming/elastic_residuals.h"

#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

#include <deque>

namespace hypercircle
{
using namespace internal;

namespace
{
/// Res(rho) / |||rho|||, from at most the first and at least the energies of rho.
Bound quotient_of(const Mesh &mesh, const double work, std::vector<double> energies)
{
  Bound bound;
  const double norm = bound.size = std::sqrt(mesh.sum(energies));
  bound.residual = norm == 0. || work < 0. ? 0. : work / norm;
  bound.indicators_squared = std::move(energies);
  for (double &share : bound.indicators_squared)
    share *= norm == 0. ? 0. : std::pow(bound.residual / norm, 2);
  return bound;
}

/// Even where rho is zero, the tolerances have the size of the data.
double data_size(const NodalResiduals &residuals)
{
  return residuals.rules.mesh.sum([&](const unsigned k)
                                  { return residuals.balances[k].tolerance; });
}

Bound bound_from_below(NodalResiduals &residuals, const FEField &rho)
{
  CellRules &rules = residuals.rules;
  const Mesh &mesh = rules.mesh;
  EnergyBounds of_rho = std::move(bound_energies(rules, residuals.neumann, {&rho})[0]);

  const double error = mesh.sum(of_rho.errors) + residuals.product_error(of_rho.energies);
  Bound bound = quotient_of(mesh, residuals.tested_with(rho) - error, std::move(of_rho.energies));
  lower_to_shape(mesh, metric_change(*residuals.data, rules.in_flux, EnergyTerms::of_gradient),
                 metric_change(*residuals.data, rho, EnergyTerms::all), bound);
  bound.size += data_size(residuals);
  bound.failure =
      first_failure({check_geometry(mesh), check_continuity(mesh, rules.solution), rules.failure(),
                     residuals.neumann.failure,
                     check_compatibility(mesh, rules.problem.boundary,
                                         [&](const unsigned k) { return residuals.balances[k]; })});
  if (!rules.problem.convection.empty())
    bound.stability = {{}, {}, "with convection, the lower bound is one of the residual only"};
  return bound;
}

template <int dim>
Estimate<dim> estimate_from_below(ScaledInput<dim> &&input, const unsigned steps)
{
  const Patches patches(input.mesh);
  const auto space = [&](const unsigned degree)
  { return Space::nodal(input.mesh.kind, degree + 1); };
  return input.estimate(
      [&]
      {
        std::deque<NodalResiduals> rows;
        std::vector<const NodalResiduals *> columns;
        columns.reserve(input.scaled.rows.size());
        for (const Row &row : input.scaled.rows)
          columns.push_back(&rows.emplace_back(input.mesh, row.solution, row.problem, patches,
                                               space, Rounding::fine,
                                               CellRules::Purpose::lower_bound_in_two_visits));
        const std::vector<FEField> rho = sum_of_patch_solutions(patches, columns, steps);
        Bound bound = bound_from_below(rows[0], rho[0]);
        for (std::size_t i = 1; i < rows.size(); ++i)
          bound.add_row(bound_from_below(rows[i], rho[i]));
        return bound;
      });
}
} // namespace

template <int dim>
LowerBound<dim>::LowerBound(const unsigned int steps) : steps(steps)
{
  AssertThrow(steps >= 1 && steps <= max_steps,
              InvalidInput("The lower bound takes 1 to " + std::to_string(max_steps) + " steps."));
}

template <int dim>
Estimate<dim> LowerBound<dim>::estimate(const Solution<dim> &solution,
                                        const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  return estimate_from_below<dim>({*this, solution, problem, Kind::lower_bound}, steps);
}

template <int dim>
Estimate<dim> LowerBound<dim>::estimate_any_flux(const Solution<dim> &solution,
                                                 const FluxProblem<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  return estimate_from_below<dim>({*this, solution, problem, Kind::lower_bound}, steps);
}

template <int dim>
Estimate<dim> LowerBound<dim>::estimate_elasticity(const Solution<dim> &solution,
                                                   const LinearElasticity<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  ScaledInput<dim> input(*this, solution, problem, Kind::lower_bound);
  const Mesh &mesh = input.mesh;
  const Patches patches(input.mesh);
  return input.estimate(
      [&]
      {
        const Body body(mesh, input.scaled.rows[0].problem, mesh.degree + 1);
        const Deformation deformation(body, input.scaled.rows,
                                      std::max(mesh.degree, mesh.mapping_degree - 1),
                                      CellRules::Purpose::lower_bound);
        const ElasticResiduals residuals(deformation);
        std::string failure = deformation.check(input.scaled.flux_unit());
        const std::vector<FEField> rho =
            elastic_correction(patches, residuals.rows, body.material, steps);
        const std::vector<double> energies = residuals.energies(rho);
        const double work = residuals.tested_with(rho);
        Bound bound = quotient_of(mesh, work - residuals.overstatement(rho, energies), energies);
        lower_to_shape(mesh, metric_change(deformation),
                       metric_change(deformation, addresses_of(rho)), bound);
        for (const NodalResiduals &row : residuals.rows)
          bound.size += data_size(row);
        bound.failure = std::move(failure);
        return bound;
      });
}

template <int dim>
void LowerBound<dim>::declare_parameters(dealii::ParameterHandler &parameters)
{
  parameters.declare_entry("Steps", "1", dealii::Patterns::Integer(1, max_steps),
                           "Of conjugate gradients, with the patch problems as the preconditioner. "
                           "More give a sharper bound, and a narrower interval of goal. Elasticity "
                           "goes on for as long as they pay.");
}

template <int dim>
void LowerBound<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  steps = parameters.get_integer("Steps");
}

HYPERCIRCLE_REGISTER_ESTIMATOR(LowerBound, "lower-bound",
                               "A guaranteed lower bound, from residual problems on patches.");
} // namespace hypercircle
