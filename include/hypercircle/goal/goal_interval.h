#ifndef HYPERCIRCLE_GOAL_GOAL_INTERVAL_H
#define HYPERCIRCLE_GOAL_GOAL_INTERVAL_H

#include <hypercircle/core/quantity.h>
#include <hypercircle/equilibration/equilibrated_flux.h>
#include <hypercircle/implicit/lower_bound.h>

namespace hypercircle
{
/**
 * A guaranteed interval for a Quantity of the exact solution, registered as `goal`.
 *
 * With the errors e and e* of the solution and of the dual solution z_h, and for any k > 0,
 * @f[
 *   J(u) = J(u_h) + \mathrm{Res}(z_h)
 *        + \tfrac14 |||k e + e^* / k|||^2 - \tfrac14 |||k e - e^* / k|||^2 .
 * @f]
 * Both norms are bounded from above and from below. The method is that of Prudhomme and Oden, "On
 * goal-oriented error estimation for elliptic problems". Neither vector need solve its discrete
 * problem, nor meet its boundary values. doc/quantity.md derives all terms.
 *
 * Estimate::interval holds the result, and the value is half its width. That falls as the product
 * of the two errors. The indicators refine for both. Estimate::terms parts the value into
 * - `product`: what the bounds leave open of the two norms;
 * - `dirichlet`: what boundary values that are not met leave open;
 * - `integration`: what the Gauss rules may have missed of the data, the weights and the metric;
 * - `geometry`: by how much the true cells can change the energy product of the two solutions;
 * - `rounding`: an allowance of 1e-13 of the integrals, and more on cells far from the origin.
 *
 * DualProblem helps to compute z_h.
 */
template <int dim>
class GoalInterval : public Estimator<dim>
{
public:
  /// It works with the settings of these two bounds.
  explicit GoalInterval(const EquilibratedFlux<dim> &upper = EquilibratedFlux<dim>(),
                        const LowerBound<dim> &lower = {})
      : upper(upper), lower(lower)
  {
  }

  /// The dual solution has the DoFHandler and the mapping of the solution. Collective.
  Estimate<dim> estimate(const Solution<dim> &solution, const Diffusion<dim> &problem,
                         const Quantity<dim> &quantity, const Solution<dim> &dual) const;

  /// The same for a mean displacement, or the reaction on a support.
  Estimate<dim> estimate(const Solution<dim> &solution, const LinearElasticity<dim> &problem,
                         const ElasticQuantity<dim> &quantity, const Solution<dim> &dual) const;

  /// For the compliance, whose weights are the source and the Neumann value. The solution stands in
  /// for its dual solution, as is right if the Dirichlet value is zero.
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override
  {
    return estimate(solution, problem, {problem.source, problem.neumann_value}, solution);
  }

  Features supported_features() const override
  {
    return Features::lagrange_diffusion | Features::robin_faces | Features::rotated_periodic_faces |
           Features::fully_distributed | Features::linear_elasticity;
  }

private:
  EquilibratedFlux<dim> upper;
  LowerBound<dim> lower;
};
} // namespace hypercircle

#endif
