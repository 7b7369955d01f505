#include "bounds/lower_bound.h"

namespace hypercircle::internal
{
namespace
{
/// Res(rho) / |||rho|||, where the work is rounded down and the norm up.
Bound quotient_of(const ResidualForm &residual, const Correction &correction)
{
  const Mesh &mesh = residual.mesh();
  const RowFields rho = addresses_of(correction.rho);
  EnergyBounds of_rho = std::move(residual.energies({rho})[0]);
  const double work = correction.tested_with(correction.rho) -
                      residual.overstatement(correction.rows, rho, of_rho, true);

  Bound bound;
  const double norm = bound.size = std::sqrt(mesh.sum(of_rho.energies));
  bound.residual = norm == 0. || work < 0. ? 0. : work / norm;
  bound.indicators_squared = std::move(of_rho.energies);
  for (double &share : bound.indicators_squared)
    share *= norm == 0. ? 0. : std::pow(bound.residual / norm, 2);
  bound = lowered_to_shape(mesh, residual.solution_change(), residual.metric_change(rho),
                           std::move(bound));

  // Even where rho is zero, the tolerances have the size of the data.
  for (const NodalResiduals &row : correction.rows)
    bound.size += mesh.sum([&](const unsigned k) { return row.balances[k].tolerance; });
  const Findings findings = residual.findings_from_below(correction.rows);
  bound.failure = first_failure({residual.failure(), findings.failure});
  bound.stability = findings.stability;
  return bound;
}
} // namespace

double Correction::tested_with(const std::vector<FEField> &v) const
{
  AssertDimension(v.size(), rows.size());
  double sum = 0.;
  for (std::size_t i = 0; i < rows.size(); ++i)
    sum += rows[i].tested_with(v[i]);
  return sum;
}

std::vector<Correction> correct(const Patches &patches, const ResidualForms &residuals,
                                const unsigned steps)
{
  const auto raised = [&](const unsigned degree)
  { return Space::nodal(residuals[0]->mesh().kind, degree + 1); };
  std::vector<Correction> results(residuals.size());
  std::vector<const NodalResiduals *> columns;
  for (std::size_t i = 0; i < residuals.size(); ++i)
  {
    results[i].rows.reserve(residuals[i]->columns.size());
    for (const auto &data : residuals[i]->columns)
      columns.push_back(&results[i].rows.emplace_back(data, raised));
    residuals[i]->check_loads();
    if (const CoupledForm form = residuals[i]->coupled_form())
      results[i].rho = sum_of_patch_solutions(patches, std::exchange(columns, {}), steps, form);
  }
  if (columns.empty())
    return results;

  AssertDimension(columns.size(), residuals.size());
  std::vector<FEField> all = sum_of_patch_solutions(patches, columns, steps);
  for (std::size_t i = 0; i < results.size(); ++i)
    results[i].rho.push_back(std::move(all[i]));
  return results;
}

Bound bound_from_below(const Equation &equation, const Mesh &mesh, const Patches &patches,
                       const ScaledRows &rows, const unsigned steps)
{
  const ResidualForms residuals = equation.for_lower_bound(mesh, patches, rows);
  const std::vector<Correction> corrections = correct(patches, residuals, steps);
  Bound bound = quotient_of(*residuals[0], corrections[0]);
  for (std::size_t i = 1; i < residuals.size(); ++i)
    bound.add_independent(quotient_of(*residuals[i], corrections[i]));
  return bound;
}
} // namespace hypercircle::internal
