#include "integration/guarantee/scaled_input.h"

#include "core/refusal.h"
#include "integration/guarantee/samples.h"
#include "integration/shape/mesh_on_shape.h"

#include <boost/algorithm/string/join.hpp>

namespace hypercircle::internal
{
namespace
{
double power_of_four(const double size)
{
  return std::exp2(2. * std::clamp(std::round(std::log2(size) / 2.), -500., 500.));
}

/// The coefficient in some cell, or 1 if that is of fair size.
double coefficient_scale(const Mesh &mesh, const Datum &coefficient)
{
  std::array<double, 9> values{};
  mesh.ranks.collectively(
      [&]
      {
        if (mesh.n_owned == 0)
          return;
        MappedPoints point(mesh, Rule::at(mesh.kind, {{0.21, 0.27, mesh.dim() == 3 ? 0.31 : 0.}}));
        point.locate(batches({0})[0]);
        coefficient.evaluate(point.location(0, 0), values.data());
      });
  const double size = mesh.ranks.max(std::isfinite(values[0]) ? values[0] : 0.);
  return size > 0. && std::abs(std::log2(size)) > 100. ? power_of_four(size) : 1.;
}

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

template <int dim>
Stability stated_by(const FluxProblem<dim> &problem, const Kind kind)
{
  const auto &m = problem.monotonicity;
  const auto &lipschitz = problem.continuity;
  for (const auto &constant : {m, lipschitz})
    if (constant && !(*constant > 0. && std::isfinite(*constant)))
      refuse("The constants of monotonicity and continuity must be positive and finite.");
  if (m && lipschitz && *m > *lipschitz)
    refuse("The constant of monotonicity cannot exceed that of continuity.");
  return {m, lipschitz,
          std::string("the value bounds the residual only, since ") +
              (kind == Kind::lower_bound ? "FluxProblem::continuity is not set"
               : !m                      ? "FluxProblem::monotonicity is not set"
                    : "u_h misses the Dirichlet value and FluxProblem::continuity is not set"),
          false};
}

template <int dim>
Elements<dim> checked_equation(const Estimator<dim> &estimator, const Solution<dim> &solution,
                               const FluxProblem<dim> &problem)
{
  if (problem.source.shape() == TensorShape::none)
    refuse("A bound needs FluxProblem::source. Set it, if only to zero.");
  return checked_elements(estimator, solution, problem);
}

/// The width of an interval has twice the order of the error, but the curved cells are only a layer
/// of the mesh. In 2D they are few, so a degree more costs little. Elasticity magnifies what is
/// left, as it does any defect.
template <int dim, template <int> class ProblemType>
ShapeAccuracy accuracy_for(const ProblemType<dim> & /*problem*/, const unsigned degree,
                           const Kind kind)
{
  const bool is_elastic = std::is_same_v<ProblemType<dim>, LinearElasticity<dim>>;
  return {(kind == Kind::interval ? 2 * degree - 1 : degree) + (is_elastic ? 1 : 0),
          (dim == 2 ? 1e-4 : 1e-2) * (is_elastic ? 1e-3 : 1.)};
}

double largest_value(const std::vector<Row> &rows)
{
  double result = 0.;
  for (const Row &row : rows)
    result = std::max(result, row.solution.largest_value);
  return result;
}
} // namespace

ScaledRows::ScaledRows(const Mesh &mesh, std::vector<Row> unscaled, Read read)
    : rows(std::move(unscaled)), read(std::move(read))
{
  scales.coefficient = coefficient_scale(mesh, rows[0].problem.coefficient);
  if (const double size = largest_value(rows); scales.coefficient != 1. || size > 0x1p200)
    set_solution_scale(size > 0x1p200 ? size : 1.);
}

void ScaledRows::set_solution_scale(const double size)
{
  scales.solution = power_of_four(size);
  rows = read(scales);
}

bool ScaledRows::rescale(const Bound &bound)
{
  const double size = std::max(bound.size, largest_value(rows));
  const bool overflows = !std::isfinite(bound.size + bound.residual);
  if (!overflows && size > 0x1p-250)
    return false;
  set_solution_scale(scales.solution * (overflows   ? 0x1p500
                                        : size > 0. ? std::max(size, 0x1p-900)
                                                    : 0x1p-600));
  return true;
}

template <int dim>
template <typename ProblemType>
ScaledInput<dim>::ScaledInput(const Elements<dim> &elements, const ProblemType &given,
                              const Kind kind)
    : records(mesh_on_shape(elements, KeptSetup::share_mesh(elements, kind != Kind::lower_bound),
                            accuracy_for(given, elements.degrees.back(), kind))),
      mesh(*records), scaled(mesh, extract_rows(elements, mesh, given, {}),
                             [this, &solution = elements.solution, &given](const Scales &units)
                             { return extract_rows(Elements<dim>(solution), mesh, given, units); }),
      kind(kind == Kind::interval ? Kind::upper_bound : kind)
{
}

template <int dim>
ScaledInput<dim>::ScaledInput(const Estimator<dim> &estimator, const Solution<dim> &solution,
                              const Diffusion<dim> &given, const Kind kind)
    : ScaledInput(checked_elements(estimator, solution, given), given, kind)
{
  is_time_step = !given.old_solutions.empty();
}

template <int dim>
ScaledInput<dim>::ScaledInput(const Estimator<dim> &estimator, const Solution<dim> &solution,
                              const FluxProblem<dim> &given, const Kind kind)
    : ScaledInput(checked_equation(estimator, solution, given), given, kind)
{
  stated = stated_by(given, kind);
  if (scaled.rows[0].problem.constraint)
    stated = {{},
              {},
              "the value bounds the residual only, since the equation has a constraint such "
              "as div u = 0; if the further components are mere data, set "
              "FluxProblem::constraint to 0"};
}

template <int dim>
ScaledInput<dim>::ScaledInput(const Estimator<dim> &estimator, const Solution<dim> &solution,
                              const LinearElasticity<dim> &given, const Kind kind)
    : ScaledInput(checked_elements(estimator, solution, given), given, kind)
{
}

template <int dim>
Estimate<dim> ScaledInput<dim>::estimate(const std::function<Bound()> &compute)
{
  Bound bound = compute();
  if (scaled.rescale(bound))
    bound = compute();
  return to_estimate(std::move(bound), scaled);
}

template <int dim>
Estimate<dim> ScaledInput<dim>::to_estimate(Bound bound, const ScaledRows &of) const
{
  const std::vector<Row> &rows = of.rows;
  bound.stability = stated.value_or(bound.stability);
  const bool bounds_error = bound.conclude(kind);
  favour_coarse_cells(mesh, bound.indicators_squared);
  const double unit = of.unit();
  Estimate<dim> result = make_estimate<dim>(mesh, bound.indicators_squared);
  result.indicators *= unit;
  result.value = unit * bound.value;
  AssertThrow(std::isfinite(result.value), Error("The bound does not fit a double."));
  for (const auto &[name, value] : bound.terms)
    result.terms[name] = unit * value;
  result.kind = kind;
  const SampledData sampled(rows, bound, kind);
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
  if (is_time_step)
    assumptions.emplace_back(
        "the bound is for the error of this step in space, and leaves out the error in time");
  result.assumption = boost::join(assumptions, "; ");
  return result;
}

template class ScaledInput<2>;
template class ScaledInput<3>;
} // namespace hypercircle::internal
