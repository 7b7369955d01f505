#include "integration/rules/dirichlet_continuity.h"

#include "core/formula/calculus.h"
#include "integration/enclosure/least_value.h"

namespace hypercircle::internal
{
namespace
{
/// Adds a formula to another, with numbers for the coordinates that are constant on an edge.
///
/// An angle round the edge has no value on it. A wave of the given frequency takes its place, of
/// which an enclosure knows only that it lies between -pi and pi.
unsigned insert_on_edge(const Expression &formula, const Chart &edge, const double frequency,
                        Expression &target)
{
  double extent = 0.;
  unsigned along = 0;
  for (unsigned d = 0; d < 3; ++d)
  {
    extent += std::abs(edge.x[d].coefficients[0]) + edge.x[d].variation(0);
    along = edge.x[d].variation(0) > edge.x[along].variation(0) ? d : along;
  }
  const auto vanishes = [&](const unsigned node)
  { return is_seen_to_vanish(formula_datum("", formula, node), edge, 1e-12 * extent); };
  const auto replace = [&](const unsigned i) -> std::optional<unsigned>
  {
    const auto [a, b, c] = formula.nodes[i].arguments;
    if (formula.nodes[i].operation == Operation::variable && a < variable::x + 3 &&
        edge.x[a].variation(0) == 0.)
      return target.number(edge.x[a].coefficients[0]);
    if (formula.nodes[i].operation != Operation::atan2 || !vanishes(a) || !vanishes(b))
      return {};
    const unsigned x = target.variable(variable::x + along);
    const unsigned phase = target.apply(Operation::multiply, target.number(frequency / extent), x);
    const unsigned wave = target.apply(Operation::sin, phase);
    return target.apply(Operation::multiply, target.number(pi), wave);
  };
  return target.insert(formula, replace, true)[0];
}
} // namespace

std::optional<Expression> continuous_branch(const Datum &datum, const Chart &chart,
                                            const double tolerance)
{
  // A drift would blur the comparisons that the rim of the chart decides.
  Chart mapped = chart;
  mapped.drift = {};
  Expression branch = LocalDatum(datum, mapped).branches_inside();
  if (may_jump_in_cells(branch, tolerance))
    return {};
  return branch;
}

bool agree_on_edge(const Expression &first, const Expression &second, const Chart &edge,
                   const double tolerance)
{
  Expression both;
  const unsigned a = insert_on_edge(first, edge, 1e15, both);
  const unsigned b = insert_on_edge(second, edge, 2e15, both);
  if (are_alike(both, a, b, tolerance))
    return true;
  const unsigned difference = both.apply(Operation::subtract, a, b);
  return is_seen_to_vanish(formula_datum("", both, difference), edge, tolerance);
}
} // namespace hypercircle::internal
