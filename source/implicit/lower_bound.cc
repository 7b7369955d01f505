#include <hypercircle/implicit/lower_bound.h>

#include "integration/guarantee/scaled_input.h"
#include "integration/rules/energy_bounds.h"
#include "reconstruction/conforming/conforming_patch.h"

#include <hypercircle/core/registry.h>

#include <deque>

namespace hypercircle
{
using namespace internal;

namespace
{
/// Res(rho) / |||rho|||.
Bound bound_from_below(NodalResiduals &residuals, const FEField &rho)
{
  CellRules &rules = residuals.rules;
  const Mesh &mesh = rules.mesh;
  EnergyBounds of_rho(rules, residuals.neumann, rho);

  Bound bound;
  const double norm = std::sqrt(mesh.sum(of_rho.energies));
  const double work = residuals.tested_with(rho) - mesh.sum(of_rho.errors);
  bound.residual = norm == 0. || work < 0. ? 0. : work / norm;
  bound.indicators_squared = std::move(of_rho.energies);
  for (double &share : bound.indicators_squared)
    share *= norm == 0. ? 0. : std::pow(bound.residual / norm, 2);
  // Even where rho is zero, the tolerances have the size of the data.
  bound.size = norm + mesh.sum([&](const unsigned k) { return residuals.balances[k].tolerance; });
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
Estimate<dim> estimate_from_below(ScaledInput<dim> &&input)
{
  const Patches patches(input.mesh);
  const auto space = [&](const unsigned degree)
  { return Space::nodal(input.mesh.kind, degree + 1); };
  return input.estimate(
      [&]
      {
        std::deque<NodalResiduals> rows;
        std::vector<const NodalResiduals *> columns;
        columns.reserve(input.rows.size());
        for (const Row &row : input.rows)
          columns.push_back(&rows.emplace_back(input.mesh, row.solution, row.problem, patches,
                                               space, Rounding::fine,
                                               CellRules::Purpose::lower_bound));
        const std::vector<FEField> rho = sum_of_patch_solutions(patches, columns);
        Bound bound = bound_from_below(rows[0], rho[0]);
        for (std::size_t i = 1; i < rows.size(); ++i)
          bound.add_row(bound_from_below(rows[i], rho[i]));
        return bound;
      });
}
} // namespace

template <int dim>
Estimate<dim> LowerBound<dim>::estimate(const Solution<dim> &solution,
                                        const Diffusion<dim> &problem) const
{
  return estimate_from_below<dim>({*this, solution, problem, Kind::lower_bound});
}

template <int dim>
Estimate<dim> LowerBound<dim>::estimate_any_flux(const Solution<dim> &solution,
                                                 const FluxProblem<dim> &problem) const
{
  return estimate_from_below<dim>({*this, solution, problem, Kind::lower_bound});
}

HYPERCIRCLE_REGISTER_ESTIMATOR(LowerBound, "lower-bound",
                               "A guaranteed lower bound, from residual problems on patches.");
} // namespace hypercircle
