#include <hypercircle/implicit/lower_bound.h>

#include "implicit/conforming_patch.h"
#include "integration/scaled_input.h"

#include <hypercircle/core/registry.h>

#include <numeric>

namespace hypercircle
{
namespace internal
{
namespace
{
/// On each owned cell: at least |||rho|||^2, and the most by which the rules overstate Res(rho).
struct TestFunctionNorms
{
  TestFunctionNorms(NodalResiduals &residuals, const CellData &rho)
      : energies(residuals.rules.mesh.n_owned), errors(energies.size())
  {
    residuals.rules.visit([&](const CellRule &rule, const Indices &cells)
                          { measure(residuals, rho, rule, cells); });
  }

  std::vector<double> energies, errors;

private:
  void measure(const NodalResiduals &residuals, const CellData &rho, const CellRule &rule,
               const Indices &cells)
  {
    const CellRules &rules = residuals.rules;
    const Space &space = residuals.spaces[rule.degree];
    CellValues values = rule.values(rules.mesh, rules.problem);
    const ShapeTable table(space, values.rule);
    LaneVector function(space.size());
    LaneVector field(std::size_t{rules.mesh.dim} * values.size());
    const auto work = [&](const Batch &batch)
    {
      values.reinit(batch);
      rho.gather(batch, function.data());
      table.values.apply(function.data(), field.data());
      const Lanes squared = values.integrate(field.data(), field.data());
      Lanes reaction = values.reaction_norm_squared(field.data());
      for (unsigned q = 0; q < values.margin(reaction_datum).size(); ++q)
        reaction += values.rule.weights[q] * values.margin(reaction_datum)[q] *
                    values.determinant(q) * field[q] * field[q];

      table.gradients(function.data(), field.data());
      const Lanes diffusion = values.gradient_norm_squared(field.data());
      Lanes margin = 0.;
      Lanes flux_margin = 0.;
      if (const LaneVector &weights = values.margin(coefficient_datum); !weights.empty())
      {
        margin = values.plain_norm_squared(field.data(), weights.data());
        values.scalar_gradients(field.data());
        flux_margin = values.plain_norm_squared(field.data(), weights.data());
      }

      for (unsigned l = 0; l < batch.size; ++l)
      {
        const unsigned cell = batch.cells[l];
        const DataOnCell &data = rules[cell];
        const double gradient = (1. + data.weight_error) * diffusion[l] + margin[l];
        energies[cell] = gradient + std::max(0., reaction[l] + data.reaction_error * squared[l]);
        // On a face a polynomial has at most its degree plus one times its norm in the cell.
        errors[cell] = data.flux_error * std::sqrt(gradient) +
                       std::sqrt(margin[l] * flux_margin[l]) +
                       (data.load_error + (space.degree + 1) * residuals.neumann.error(cell)) *
                           std::sqrt(squared[l]);
      }
    };
    for_each_batch(cells, work);
  }
};

Bound bound_from_below(Mesh &mesh, const Problem &problem)
{
  const Patches patches(mesh);
  NodalResiduals residuals(
      mesh, problem, patches,
      [&](const unsigned degree) { return Space::nodal(mesh.kind, degree + 1); }, Rounding::fine,
      CellRules::Purpose::lower_bound);
  const CellData rho = sum_of_patch_solutions(mesh, patches, residuals);
  TestFunctionNorms norms(residuals, rho);
  const auto total = [&](const std::vector<double> &parts)
  { return mesh.ranks.sum(std::accumulate(parts.begin(), parts.end(), 0.)); };

  Bound bound;
  const double norm = std::sqrt(total(norms.energies));
  const double work = residuals.tested_with(rho) - total(norms.errors);
  bound.value = norm == 0. || work < 0. ? 0. : work / norm;
  bound.indicators_squared = std::move(norms.energies);
  for (double &share : bound.indicators_squared)
    share *= norm == 0. ? 0. : std::pow(bound.value / norm, 2);
  // Even where rho is zero, the tolerances have the size of the data.
  for (const Balance &balance : residuals.balances)
    bound.size += balance.tolerance;
  bound.size = norm + mesh.ranks.sum(bound.size);
  bound.doubt = first_doubt(
      {check_geometry(mesh), check_continuity(mesh), residuals.rules.failure(),
       residuals.neumann.failure,
       check_compatibility(mesh, [&](const unsigned cell) { return residuals.balances[cell]; })});
  return bound;
}
} // namespace
} // namespace internal

template <int dim>
Estimate<dim> LowerBound<dim>::estimate(const Solution<dim> &solution,
                                        const Diffusion<dim> &problem) const
{
  internal::ScaledInput<dim> input(solution, problem);
  internal::Bound bound = internal::bound_from_below(input.mesh, input.problem);
  if (input.rescale(bound))
    bound = internal::bound_from_below(input.mesh, input.problem);
  return input.make_estimate(bound, Kind::lower_bound);
}

HYPERCIRCLE_REGISTER_ESTIMATOR(LowerBound, "lower-bound",
                               "A guaranteed lower bound, from residual problems on patches.");
} // namespace hypercircle
