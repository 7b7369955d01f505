#include "integration/rules/load_parts.h"

namespace hypercircle::internal
{
namespace
{
/// f - c u_h, of two data that are both sampled or both not, or of which f is a number.
Datum load_of(const Datum &f, const Datum &c)
{
  Datum result{f.is_zero() ? c.name : f.name, {}, [f, c](const PlainLocation &x) {
                 return f.function(x) - c.function(x) * x.solution;
               }};
  if (c.formula)
  {
    Expression e;
    const unsigned source = f.constant ? e.number(*f.constant) : e.insert(*f.formula)[0];
    const unsigned reaction = e.insert(*c.formula)[0];
    e.outputs = {e.apply(Operation::subtract, source,
                         e.apply(Operation::multiply, reaction, e.variable(variable::solution)))};
    result.formula = std::make_shared<const Expression>(std::move(e));
  }
  return result;
}
} // namespace

std::vector<Datum> load_parts(const Problem &problem)
{
  const Datum &f = problem.source;
  const Datum &c = problem.reaction;
  if (f.constant || f.is_sampled() == c.is_sampled())
    return {load_of(f, c)};
  return {f, load_of(Datum::number(f.name, 0.), c)};
}
} // namespace hypercircle::internal
