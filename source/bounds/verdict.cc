#include "bounds/call.h"

#include <boost/algorithm/string/join.hpp>

#include <sstream>

/// @file
/// What an estimate tells the user of its guarantee.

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

/// The samples of the data that a bound rests on, in words for the user.
struct SampledData
{
  SampledData(const std::vector<Row> &rows, const Bound &bound, const Kind kind)
  {
    for (const Row &row : rows)
      for (const Datum *datum : row.problem.data())
      {
        const bool may_jump = datum == &row.problem.dirichlet_value && !datum->constant &&
                              bound.samples_dirichlet_continuity;
        if ((!datum->is_sampled() && !may_jump) || !is_read(row.problem, *datum, kind))
          continue;
        const std::string text = statement_on_samples(*datum);
        if (datum->sampling.feature_width == 0.)
          objection = objection.empty() ? objection_to_samples(*datum) : objection;
        else if (std::count(statements.begin(), statements.end(), text) == 0)
          statements.push_back(text);
      }
  }

  /// The first datum that nobody has vouched for, with the remedy. It is empty if there is none.
  std::string objection;
  /// What resolved() has said of the others.
  std::vector<std::string> statements;
};

/// What a term that dominates an upper bound says of the user's program, or an empty text.
std::string warning_of(const Bound &bound)
{
  const double total = std::hypot(bound.residual, bound.misfit);
  if (bound.unexplained_defect > 0.5 * total)
    return "the defect makes up most of the bound: the solver stopped early, the assembly is "
           "inexact, or the stated problem is not the one that was solved";
  if (const auto term = bound.terms.find("dirichlet"); term != bound.terms.end() &&
                                                       term->second > 0.75 * total &&
                                                       term->second > bound.misfit_rounding)
    return "the Dirichlet term makes up most of the bound: the mesh does not resolve the Dirichlet "
           "value, or the stated value or the Neumann ids are not those of the solve";
  return "";
}
} // namespace

std::string objection_to_samples(const Datum &datum)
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

std::string statement_on_samples(const Datum &datum)
{
  std::ostringstream text;
  text << "the " << datum.name << " has no feature narrower than " << datum.sampling.feature_width;
  return text.str();
}

template <int dim>
Estimate<dim> to_estimate(const Equation &equation, const Mesh &mesh, const ScaledRows &rows,
                          Bound bound, const Kind kind)
{
  bound.stability = equation.stated_stability(rows.rows, kind).value_or(bound.stability);
  const bool bounds_error = bound.conclude(kind);
  favour_coarse_cells(mesh, bound.indicators_squared);
  const double unit = rows.unit();
  Estimate<dim> result = make_estimate<dim>(mesh, bound.indicators_squared);
  result.indicators *= unit;
  result.value = unit * bound.value;
  AssertThrow(std::isfinite(result.value), Error("The bound does not fit a double."));
  for (const auto &[name, value] : bound.terms)
    result.terms[name] = unit * value;
  result.kind = kind;
  const SampledData sampled(rows.rows, bound, kind);
  const std::string failure = first_failure({bound.failure, sampled.objection});
  result.guaranteed = failure.empty() && bounds_error;
  result.too_coarse = bound.is_too_coarse || !mesh.shape.failure.empty();
  result.bounds_residual = failure.empty() && !bounds_error;
  result.reason = result.bounds_residual ? bound.stability.why_unknown : failure;
  result.warning = warning_of(bound);

  bound.geometry_squared.resize(mesh.n_owned);
  Estimate<dim> of_shape = make_estimate<dim>(mesh, bound.geometry_squared);
  result.geometry = unit * of_shape.value;
  result.geometry_indicators = std::move(of_shape.indicators *= unit);
  if (!failure.empty())
    return result;

  std::vector<std::string> assumptions;
  if (!sampled.statements.empty())
    assumptions.push_back("the guarantee assumes that " +
                          boost::join(sampled.statements, ", and that "));
  if (mesh.shape.is_sampled)
    assumptions.emplace_back("the guarantee rests on samples of the manifolds");
  result.proven = result.guaranteed && assumptions.empty();
  if (const std::string omission = equation.omission(); !omission.empty())
    assumptions.push_back(omission);
  result.assumption = boost::join(assumptions, "; ");
  return result;
}

template Estimate<2> to_estimate(const Equation &, const Mesh &, const ScaledRows &, Bound, Kind);
template Estimate<3> to_estimate(const Equation &, const Mesh &, const ScaledRows &, Bound, Kind);
} // namespace hypercircle::internal
