#include <hypercircle/core/registry.h>
#include <hypercircle/goal/goal_interval.h>

#include "core/floating_point.h"
#include "core/refusal.h"
#include "equilibration/stress/stress_bound.h"
#include "goal/dual_data.h"
#include "goal/quantity_bounds.h"
#include "integration/guarantee/scaled_input.h"
#include "integration/shape/mesh_on_shape.h"

namespace hypercircle
{
using namespace internal;

namespace
{
/// Says what the two bounds say of their guarantees.
template <int dim>
void join_guarantees(const std::string &failure, Estimate<dim> &result)
{
  const Estimate<dim> &primal = *result.primal;
  const Estimate<dim> &dual = *result.dual;
  const auto of_dual = [](const std::string &text)
  { return text.empty() ? text : "for the dual solution, whose data are the weights, " + text; };
  result.reason = first_failure({primal.reason, of_dual(dual.reason), failure});
  result.warning = first_failure({primal.warning, of_dual(dual.warning)});
  result.guaranteed = result.reason.empty();
  result.too_coarse = primal.too_coarse || dual.too_coarse;
  result.proven = result.guaranteed && primal.proven && dual.proven;
  if (!result.guaranteed)
    return;
  // Each text has the assumptions on the mesh and on the operator.
  const auto holds = [](const std::string &text, const std::string &part)
  { return text.find(part) != std::string::npos; };
  result.assumption = holds(primal.assumption, dual.assumption) ? primal.assumption
                      : holds(dual.assumption, primal.assumption)
                          ? dual.assumption
                          : primal.assumption + "; for the dual solution, " + dual.assumption;
}

/// The last argument makes the reconstruction.
template <int dim, typename ProblemType, typename QuantityType>
Estimate<dim> enclose(const Estimator<dim> &estimator, const Solution<dim> &solution,
                      const ProblemType &problem, const QuantityType &quantity,
                      const Solution<dim> &dual, const unsigned lower_steps,
                      const std::function<FluxReconstruction(Mesh &)> &reconstruct)
{
  const auto component = [](const Solution<dim> &view)
  { return view.component ? view.component->component : 0; };
  if (&dual.dof_handler != &solution.dof_handler || component(dual) != component(solution))
    refuse("The dual solution must have the DoFHandler and the component of the solution.");
  ScaledInput<dim> input(estimator, solution, problem, Kind::interval);
  Mesh &mesh = input.mesh;
  const ProblemType dual_problem = dual_of(mesh, problem, quantity);
  const auto read_dual = [&](const Scales &scales)
  {
    std::vector<Row> rows = extract_rows(Elements<dim>(dual), mesh, dual_problem, scales);
    for (Row &row : rows)
      name_weights(row.problem);
    return rows;
  };
  ScaledRows &first = input.scaled;
  ScaledRows second(mesh, read_dual({}), read_dual);

  const FluxReconstruction reconstruction = reconstruct(mesh);
  if (!quantity.flux_ids.empty())
    dual_vertex_values(mesh, reconstruction.patches, first.rows[0].problem.boundary,
                       quantity.flux_ids); // It refuses faces that touch.
  QuantityBounds found(reconstruction, first, second, lower_steps);
  if (const bool changes = first.rescale(found.bounds[0]);
      second.rescale(found.bounds[1]) || changes)
    found = QuantityBounds(reconstruction, first, second, lower_steps);

  const auto in_units = [&](const double value) { return value * first.unit() * second.unit(); };
  favour_coarse_cells(mesh, found.shares);
  Estimate<dim> result = make_estimate<dim>(mesh, found.shares);
  result.kind = Kind::interval;
  result.value = in_units(found.radius());
  result.interval = {in_units(found.midpoint) - result.value,
                     in_units(found.midpoint) + result.value};
  AssertThrow(std::isfinite(result.interval->high - result.interval->low),
              Error("The interval does not fit a double."));
  result.indicators *= result.value;
  result.terms = {{"product", in_units(found.product)},
                  {"dirichlet", in_units(found.dirichlet)},
                  {"integration", in_units(found.integration)},
                  {"rounding", in_units(found.rounding)}};
  if (mesh.shape.has_remainders)
    result.terms["geometry"] = in_units(found.geometry);
  Estimate<dim> of_shape = make_estimate<dim>(mesh, found.geometry_shares);
  result.geometry = result.value * of_shape.value;
  result.geometry_indicators = std::move(of_shape.indicators *= result.value);
  result.primal =
      std::make_shared<const Estimate<dim>>(input.to_estimate(std::move(found.bounds[0]), first));
  result.dual =
      std::make_shared<const Estimate<dim>>(input.to_estimate(std::move(found.bounds[1]), second));
  join_guarantees(found.failure, result);
  return result;
}
} // namespace

template <int dim>
Estimate<dim>
GoalInterval<dim>::estimate(const Solution<dim> &solution, const Diffusion<dim> &problem,
                            const Quantity<dim> &quantity, const Solution<dim> &dual) const
{
  const DefaultFloatingPoint environment;
  return enclose(*this, solution, problem, quantity, dual, lower.steps,
                 [&](Mesh &mesh)
                 {
                   return FluxReconstruction(
                       mesh, flux_spaces(mesh, upper.space, upper.extra_degree), upper.steps);
                 });
}

template <int dim>
Estimate<dim>
GoalInterval<dim>::estimate(const Solution<dim> &solution, const LinearElasticity<dim> &problem,
                            const ElasticQuantity<dim> &quantity, const Solution<dim> &dual) const
{
  const DefaultFloatingPoint environment;
  return enclose(*this, solution, problem, quantity, dual, lower.steps,
                 [&](Mesh &mesh)
                 {
                   return FluxReconstruction(
                       mesh, stress_spaces(mesh, upper.space, upper.extra_degree), upper.steps);
                 });
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    GoalInterval, "goal",
    "A guaranteed interval for a quantity, from both bounds and a dual solution.");
} // namespace hypercircle
