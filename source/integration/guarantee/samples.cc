#include "integration/guarantee/samples.h"

#include <sstream>

namespace hypercircle::internal
{
namespace
{
/// Whether a bound of this kind reads the datum.
bool is_read(const Problem &problem, const Datum &datum, const Kind kind)
{
  const std::vector<bool> &by_region = problem.boundary.has_dirichlet_face;
  if (&datum == &problem.dirichlet_value)
    return kind == Kind::upper_bound && std::count(by_region.begin(), by_region.end(), true) > 0;
  return &datum != &problem.neumann_value || problem.boundary.has_neumann_face;
}

std::string objection_to(const Datum &datum)
{
  if (!datum.is_sampled())
    return "the Dirichlet value is not shown to be continuous where it switches between branches; "
           "write it with abs, min and max, or let the faces of the mesh follow the switch";
  if (datum.sampling.is_function_parser)
    return "the " + datum.name +
           " is a FunctionParser, which can only be sampled; give the same arguments to "
           "hypercircle::Formula";
  return "the " + datum.name +
         " can only be sampled; give it as hypercircle::traced<dim>(generic_lambda), or state its "
         "narrowest feature with hypercircle::resolved(function, width)";
}
} // namespace

SampledData::SampledData(const std::vector<Row> &rows, const Bound &bound, const Kind kind)
{
  for (const Row &row : rows)
    for (const Datum *datum : row.problem.data())
    {
      const bool may_jump = datum == &row.problem.dirichlet_value && !datum->constant &&
                            bound.samples_dirichlet_continuity;
      if ((!datum->is_sampled() && !may_jump) || !is_read(row.problem, *datum, kind))
        continue;
      std::ostringstream text;
      text << "the " << datum->name << " has no feature narrower than "
           << datum->sampling.feature_width;
      if (datum->sampling.feature_width == 0.)
        objection = objection.empty() ? objection_to(*datum) : objection;
      else if (std::count(statements.begin(), statements.end(), text.str()) == 0)
        statements.push_back(text.str());
    }
}
} // namespace hypercircle::internal
