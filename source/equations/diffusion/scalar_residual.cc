#include "equations/diffusion/scalar_equation.h"

#include "bounds/interval/integrals.h"
#include "equations/diffusion/scalar_terms.h"

namespace hypercircle::internal
{
namespace
{
class ScalarResidual : public ResidualForm
{
public:
  explicit ScalarResidual(const std::shared_ptr<ColumnData> &column) : data(*column)
  {
    columns = {column};
  }

  MetricChange solution_change() const override
  {
    return internal::metric_change(data, data.rules.in_flux, EnergyTerms::of_gradient);
  }

  MetricChange metric_change(const RowFields &v) const override
  {
    return internal::metric_change(data, *v[0], EnergyTerms::all);
  }

  std::unique_ptr<const UpperTerms> upper_terms(const FluxReconstruction &reconstruction,
                                                const EquilibratedRows &rows) const override
  {
    return std::make_unique<ScalarTerms>(reconstruction, rows.residuals[0], rows.fluxes[0]);
  }

  std::vector<EnergyBounds> energies(const std::vector<RowFields> &functions) const override
  {
    RowFields scalars(functions.size());
    std::transform(functions.begin(), functions.end(), scalars.begin(),
                   [](const RowFields &v) { return v[0]; });
    return bound_energies(data.rules, data.neumann, scalars);
  }

  double overstatement(const std::vector<NodalResiduals> &rows, const RowFields &v,
                       const EnergyBounds &of_v, const bool is_own) const override
  {
    const CellRules &rules = data.rules;
    const double of_metric = rows[0].product_error(of_v.energies);
    if (is_own)
      return mesh().sum(of_v.errors) + of_metric;
    // Only a given flux and the margins of a projected coefficient need another pass over the
    // cells.
    if (rules.transport_and_flux ||
        mesh().sum([&](const unsigned k)
                   { return rules[k].is_projected[coefficient_datum] ? 1. : 0.; }) > 0.)
      return mesh().sum(energies({v})[0].errors) + of_metric;
    const auto of_data = [&](const unsigned k)
    {
      return internal::overstatement(rules[k], data.neumann.error(k), v[0]->space(k).degree,
                                     of_v.energies[k], of_v.sizes[k]);
    };
    return mesh().sum(of_data) + of_metric;
  }

  Findings findings_from_below(const std::vector<NodalResiduals> &rows) const override
  {
    const Problem &problem = data.rules.problem;
    Findings findings{check_compatibility(mesh(), problem.boundary,
                                          [&](const unsigned k) { return rows[0].balances[k]; })};
    if (!problem.convection.empty())
      findings.stability = {{}, {}, "with convection, the lower bound is one of the residual only"};
    return findings;
  }

  Integrals tested() const override { return tested_residual(data); }

private:
  const ColumnData &data;
};
} // namespace

std::unique_ptr<const ResidualForm> scalar_residual(const FluxReconstruction &reconstruction,
                                                    const FEField &solution, const Problem &problem,
                                                    const FEField *test, const bool tests_form)
{
  const Mesh &mesh = reconstruction.mesh;
  const unsigned flux_degree = reconstruction.spaces[mesh.degree].degree;
  RuleDemands demands = RuleDemands::with_error_bounds(test);
  unsigned face_degree = flux_degree + 1;
  if (test != nullptr)
  {
    demands.tests_form = tests_form;
    face_degree = std::max({face_degree, mesh.degree + 1, 2 * mesh.degree - 2});
  }
  else
  {
    // Any equilibrated flux gives a bound, so only its distance from the solution's flux must be
    // accurate. The continuous part of a discontinuous solution has one degree more.
    demands.resolves_residual = false;
    demands.metric_points = RuleDemands::MetricPoints::after_first_visit;
    demands.holds_higher_degree = !solution.is_continuous();
  }
  return std::make_unique<ScalarResidual>(std::make_shared<ColumnData>(
      mesh, solution, problem, std::max(flux_degree, mesh.degree) - mesh.degree + 2,
      reconstruction.degrees, demands, face_degree));
}

std::unique_ptr<const ResidualForm> scalar_residual(const Mesh &mesh, const Patches &patches,
                                                    const Row &row)
{
  RuleDemands demands = RuleDemands::with_error_bounds();
  demands.metric_points = RuleDemands::MetricPoints::after_first_visit_if_constant;
  return std::make_unique<ScalarResidual>(std::make_shared<ColumnData>(
      mesh, row.solution, row.problem, 2, patches.cell_degrees(mesh), demands, mesh.degree + 1));
}
} // namespace hypercircle::internal
