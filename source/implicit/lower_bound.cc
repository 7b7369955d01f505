#include <hypercircle/implicit/lower_bound.h>

#include "integration/guarantee/scaled_input.h"
#include "reconstruction/conforming/conforming_patch.h"

#include <hypercircle/core/registry.h>

namespace hypercircle
{
using namespace internal;

namespace
{
/// Squared norms on a batch of cells, by their Gauss rule. Margins are as in CellValues.
struct TestFunctionNorms
{
  TestFunctionNorms(CellValues &values, const FEField &solution, const FEField &rho, Lanes *work)
  {
    values.function_values(rho, work);
    plain = values.integrate(work, work);
    reaction = values.reaction_norm_squared(work);
    for (unsigned q = 0; q < values.margin(reaction_datum).size(); ++q)
      reaction += values.rule.weights[q] * values.margin(reaction_datum)[q] *
                  values.determinant(q) * work[q] * work[q];
    values.function_gradients(rho, work);
    diffusion = values.gradient_norm_squared(work);
    if (const LaneVector &weights = values.margin(coefficient_datum); !weights.empty())
    {
      margin = values.plain_norm_squared(work, weights.data());
      values.function_gradients(solution, work);
      solution_margin = values.plain_norm_squared(work, weights.data());
    }
  }

  /// At least |a^(1/2) grad rho|^2.
  double diffusion_term(const DataOnCell &data, const unsigned l) const
  {
    return (1. + data.weight_error) * diffusion[l] + margin[l];
  }

  /// At least |c^(1/2) rho|^2.
  double reaction_term(const DataOnCell &data, const unsigned l) const
  {
    return std::max(0., reaction[l] + data.reaction_error * plain[l]);
  }

  /// The most by which the rules overstate Res(rho), if they leave this much of g on the faces.
  double integration_term(const DataOnCell &data, const double face_error, const unsigned degree,
                          const unsigned l) const
  {
    // On a face a polynomial has at most its degree plus one times its norm in the cell.
    return data.flux_error * std::sqrt(diffusion_term(data, l)) +
           std::sqrt(margin[l] * solution_margin[l]) +
           (data.load_error + (degree + 1) * face_error) * std::sqrt(plain[l]);
  }

  Lanes plain, reaction, diffusion; ///< Of rho. The first is on the reference cell.
  Lanes margin = 0.;
  Lanes solution_margin = 0.;
};

/// Res(rho) / |||rho|||.
Bound bound_from_below(NodalResiduals &residuals, const FEField &rho)
{
  CellRules &rules = residuals.rules;
  const Mesh &mesh = rules.mesh;
  std::vector<double> energies(mesh.n_owned);
  std::vector<double> errors(mesh.n_owned);
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        CellValues values = rule.values(mesh, rules.problem);
        LaneVector work(std::size_t{mesh.dim()} * values.size());
        for (const Batch &batch : batches(cells))
        {
          values.reinit(batch);
          const TestFunctionNorms norms(values, rules.solution, rho, work.data());
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const unsigned k = batch.cells[l];
            energies[k] = norms.diffusion_term(rules[k], l) + norms.reaction_term(rules[k], l);
            errors[k] = norms.integration_term(rules[k], residuals.neumann.error(k),
                                               rho.space(k).degree, l);
          }
        }
      });

  Bound bound;
  const double norm = std::sqrt(mesh.sum(energies));
  const double work = residuals.tested_with(rho) - mesh.sum(errors);
  bound.value = norm == 0. || work < 0. ? 0. : work / norm;
  bound.indicators_squared = std::move(energies);
  for (double &share : bound.indicators_squared)
    share *= norm == 0. ? 0. : std::pow(bound.value / norm, 2);
  // Even where rho is zero, the tolerances have the size of the data.
  bound.size = norm + mesh.sum([&](const unsigned k) { return residuals.balances[k].tolerance; });
  bound.failure =
      first_failure({check_geometry(mesh), check_continuity(mesh, rules.solution), rules.failure(),
                     residuals.neumann.failure,
                     check_compatibility(mesh, rules.problem.boundary,
                                         [&](const unsigned k) { return residuals.balances[k]; })});
  return bound;
}
} // namespace

template <int dim>
Estimate<dim> LowerBound<dim>::estimate(const Solution<dim> &solution,
                                        const Diffusion<dim> &problem) const
{
  ScaledInput<dim> input(checked_elements(*this, solution, problem), problem, Kind::lower_bound);
  const Patches patches(input.mesh);
  const auto space = [&](const unsigned degree)
  { return Space::nodal(input.mesh.kind, degree + 1); };
  return input.estimate(
      [&]
      {
        NodalResiduals residuals(input.mesh, input.solution, input.problem, patches, space,
                                 Rounding::fine, CellRules::Purpose::lower_bound);
        return bound_from_below(residuals, sum_of_patch_solutions(patches, {&residuals})[0]);
      });
}

HYPERCIRCLE_REGISTER_ESTIMATOR(LowerBound, "lower-bound",
                               "A guaranteed lower bound, from residual problems on patches.");
} // namespace hypercircle
