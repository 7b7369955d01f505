#include <hypercircle/implicit/lower_bound.h>

#include "bounds/call.h"
#include "bounds/lower_bound.h"
#include "core/floating_point.h"
#include "patch/steps.h"

#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

namespace hypercircle
{
using namespace internal;

template <int dim>
LowerBound<dim>::LowerBound(const unsigned int steps) : steps(steps)
{
  AssertThrow(steps >= 1 && steps <= max_steps,
              InvalidInput("The lower bound takes 1 to " + std::to_string(max_steps) + " steps."));
}

template <int dim>
Estimate<dim> LowerBound<dim>::estimate_any(const Solution<dim> &solution,
                                            const AnyProblem<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  const Call<dim> call(*this, solution, problem, Kind::lower_bound);
  ScaledRows rows = call.rows();
  const Patches patches(*call.mesh);
  const auto from_below = [&]
  {
    return call.equation.has_constraint()
               ? call.equation.constrained_lower_bound(*call.mesh, rows)
               : bound_from_below(call.equation, *call.mesh, patches, rows, steps);
  };
  Bound bound = from_below();
  if (std::optional<ScaledRows> other = rows.rescaled_for(bound))
  {
    rows = std::move(*other);
    bound = from_below();
  }
  return to_estimate<dim>(call.equation, *call.mesh, rows, std::move(bound), Kind::lower_bound);
}

template <int dim>
void LowerBound<dim>::declare_parameters(dealii::ParameterHandler &parameters)
{
  parameters.declare_entry(
      "Steps", "1", dealii::Patterns::Integer(1, max_steps),
      "The steps of conjugate gradients, with the patch problems as the preconditioner. "
      "More give a sharper bound, and a narrower interval of goal. Elasticity "
      "goes on for as long as they pay.");
}

template <int dim>
void LowerBound<dim>::parse_parameters(const dealii::ParameterHandler &parameters)
{
  steps = parameters.get_integer("Steps");
}

HYPERCIRCLE_REGISTER_ESTIMATOR(LowerBound, "lower-bound",
                               "A guaranteed lower bound, from residual problems on patches.");
} // namespace hypercircle
