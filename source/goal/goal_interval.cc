#include <hypercircle/core/registry.h>
#include <hypercircle/goal/goal_interval.h>

#include "bounds/call.h"
#include "bounds/interval/dual_boundary.h"
#include "bounds/interval/whole_quantity.h"
#include "bounds/upper_bound.h"
#include "core/floating_point.h"
#include "equilibration/flux_spaces.h"

#include <deal.II/base/parameter_handler.h>

namespace hypercircle
{
using namespace internal;

namespace
{
/// Returns an interval with the guarantee that its two bounds and its own @p failure leave it. A
/// quantity may have an @p objection to any guarantee.
template <int dim>
Estimate<dim> with_joint_guarantee(const std::string &objection, const std::string &failure,
                                   Estimate<dim> result)
{
  const Estimate<dim> &primal = *result.primal;
  const Estimate<dim> &dual = *result.dual;
  const auto of_dual = [](const std::string &text)
  { return text.empty() ? text : "for the dual solution, whose data are the weights, " + text; };
  result.reason = first_failure({objection, primal.reason, of_dual(dual.reason), failure});
  result.warning = first_failure({primal.warning, objection.empty() ? of_dual(dual.warning) : ""});
  result.guaranteed = result.reason.empty();
  result.too_coarse = result.too_coarse || primal.too_coarse || dual.too_coarse;
  result.proven = result.guaranteed && primal.proven && dual.proven;
  if (!result.guaranteed)
    return result;
  // Each text has the assumptions on the mesh and on the operator.
  const auto holds = [](const std::string &text, const std::string &part)
  { return text.find(part) != std::string::npos; };
  result.assumption = holds(primal.assumption, dual.assumption) ? primal.assumption
                      : holds(dual.assumption, primal.assumption)
                          ? dual.assumption
                          : primal.assumption + "; for the dual solution, " + dual.assumption;
  return result;
}
} // namespace

template <int dim>
Estimate<dim> GoalInterval<dim>::estimate_any(const Solution<dim> &solution,
                                              const AnyProblem<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  const Solution<dim> &dual =
      problem.dual_solution() != nullptr ? *problem.dual_solution() : solution;
  const auto component = [](const Solution<dim> &view)
  { return view.component ? view.component->component : 0; };
  if (&dual.dof_handler != &solution.dof_handler || component(dual) != component(solution))
    refuse("The dual solution must have the DoFHandler and the component of the solution.");
  const Call<dim> call(*this, solution, problem, Kind::interval);
  const Equation &equation = call.equation;
  Mesh &mesh = *call.mesh;
  ScaledRows first = call.rows();
  const Densities densities = equation.densities(mesh);
  const QuantityWeights weights = equation.weights(mesh, densities);
  ScaledRows second = call.dual_rows(dual, weights);

  const FluxReconstruction reconstruction(
      mesh, flux_spaces(equation, mesh, upper.space, upper.extra_degree), upper.steps);
  std::string objection = densities.failure;
  if (const FluxFaces faces = equation.flux_faces(); !faces.ids.empty())
    objection =
        DualLifting(mesh, reconstruction.patches, first.rows[0].problem.boundary, faces).failure;

  QuantityBounds found =
      enclose_quantity(equation, reconstruction, first, second, lower.steps, objection.empty());
  const std::optional<ScaledRows> other_first = first.rescaled_for(found.bounds[0]);
  if (const auto other_second = second.rescaled_for(found.bounds[1]); other_first || other_second)
    found =
        enclose_quantity(equation, reconstruction, first = other_first.value_or(first),
                         second = other_second.value_or(second), lower.steps, objection.empty());

  found = whole_quantity(mesh, first, weights, densities, first.unit() * second.unit(),
                         std::move(found));

  favour_coarse_cells(mesh, found.shares);
  Estimate<dim> result = make_estimate<dim>(mesh, found.shares);
  result.kind = Kind::interval;
  result.value = found.radius();
  result.interval = {found.midpoint - result.value, found.midpoint + result.value};
  AssertThrow(std::isfinite(result.interval->high - result.interval->low),
              Error("The interval does not fit a double."));
  result.indicators *= result.value;
  result.terms = {{"product", found.product},
                  {"dirichlet", found.dirichlet},
                  {"integration", found.integration},
                  {"rounding", found.rounding}};
  if (mesh.shape.has_remainders)
    result.terms["geometry"] = found.geometry;
  result.too_coarse = found.is_too_coarse || densities.is_too_coarse;
  Estimate<dim> of_shape = make_estimate<dim>(mesh, found.geometry_shares);
  result.geometry = result.value * of_shape.value;
  result.geometry_indicators = std::move(of_shape.indicators *= result.value);
  result.primal = std::make_shared<const Estimate<dim>>(
      to_estimate<dim>(equation, mesh, first, std::move(found.bounds[0]), Kind::upper_bound));
  result.dual = std::make_shared<const Estimate<dim>>(
      to_estimate<dim>(equation, mesh, second, std::move(found.bounds[1]), Kind::upper_bound));
  result = with_joint_guarantee(objection, found.failure, std::move(result));
  if (result.guaranteed && !densities.remark.empty())
    result.assumption += (result.assumption.empty() ? "" : "; ") + densities.remark;
  return result;
}

template <int dim>
void GoalInterval<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  upper.parse_parameters_at(parameters, {"equilibrated"});
  lower.steps = parameters.get_integer({"lower-bound"}, "Steps");
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    GoalInterval, "goal",
    "A guaranteed interval for a quantity, from both bounds and a dual solution.");
} // namespace hypercircle
