#include "equations/diffusion/flux_term.h"

namespace hypercircle::internal
{
namespace
{
Problem drop_reaction(Problem problem)
{
  problem.reaction = Datum::number("reaction", 0.);
  return problem;
}
} // namespace

FluxTerm::FluxTerm(const CellRules &rules, const HdivSpace &space, const CellRule &rule)
    : rules(rules), without_reaction(drop_reaction(rules.problem)),
      values(rule.values(rules.mesh, without_reaction)), table(space, values.rule),
      modes(space.size()), sum(std::size_t{rules.mesh.dim()} * values.size())
{
}

void FluxTerm::evaluate(const CellRules &column, const CellData &sigma, LaneVector &fields)
{
  fields.resize(2 * sum.size());
  values.gradient(column.in_flux, fields.data());
  sigma.gather(values.batch, modes.data());
  table.evaluate(modes.data(), &fields[sum.size()]);
  if (column.transport_and_flux)
    column.transport_and_flux->add_flux(values, &fields[sum.size()]);
}

Lanes FluxTerm::operator()(const LaneVector &fields)
{
  const Lanes *gradient = fields.data();
  const Lanes *sigma = gradient + sum.size();
  values.apply_metric(gradient, sum.data());
  std::transform(sum.begin(), sum.end(), sigma, sum.begin(), std::plus<>());
  Lanes squared = values.flux_norm_squared(sum.data());
  for (unsigned l = 0; l < values.batch.size && !values.all_affine(); ++l)
    squared[l] *= 1. + rules.metric_error(values.batch.cells[l]);
  const LaneVector &margin = values.margin(coefficient_datum);
  if (margin.empty())
    return sqrt(squared);

  // Projections are right in terms that are linear in a or in its inverse.
  const Lanes expanded =
      values.gradient_norm_squared(gradient) + values.plain_norm_squared(gradient, margin.data()) +
      2. * values.integrate(gradient, sigma, rules.mesh.dim()) + values.flux_norm_squared(sigma);
  for (unsigned l = 0; l < n_lanes; ++l)
    if (rules[values.batch.cells[l]].is_projected[coefficient_datum])
      squared[l] = std::abs(expanded[l]);
  return sqrt(squared);
}
} // namespace hypercircle::internal
