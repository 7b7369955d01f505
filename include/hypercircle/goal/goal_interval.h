#ifndef HYPERCIRCLE_GOAL_GOAL_INTERVAL_H
#define HYPERCIRCLE_GOAL_GOAL_INTERVAL_H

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
 * - `dirichlet`: what boundary values that are not met, or the divergence of a flow, leave open;
 * - `integration`: what the Gauss rules may have missed of the data, the weights and the metric;
 * - `geometry`: by how much the true cells can change the energy product of the two solutions;
 * - `rounding`: an allowance of 1e-13 of the integrals, and more on cells far from the origin.
 *
 * A quantity whose dual solution has infinite energy gets an interval without a guarantee. Its
 * `product` is the sum over the cells of the products of the two indicators.
 *
 * DualProblem helps to compute z_h.
 */
template <int dim>
class GoalInterval : public GeneralEstimator<dim>
{
public:
  /// @param upper The upper bound whose settings the interval uses.
  /// @param lower The lower bound whose settings the interval uses.
  explicit GoalInterval(const EquilibratedFlux<dim> &upper = EquilibratedFlux<dim>(),
                        const LowerBound<dim> &lower = {})
      : upper(upper), lower(lower)
  {
  }

  /**
   * Encloses a quantity. Collective.
   *
   * @param solution The function u_h.
   * @param problem A Diffusion, a LinearElasticity or a Stokes.
   * @param quantity A Quantity, an ElasticQuantity or a FlowQuantity, as the problem needs it.
   * @param dual The function z_h, with the DoFHandler and the mapping of the solution.
   * @return An estimate that holds Estimate::interval.
   */
  template <typename Problem = Diffusion<dim>>
  Estimate<dim> estimate(const Solution<dim> &solution, const Problem &problem,
                         const typename Problem::QuantityType &quantity,
                         const Solution<dim> &dual) const
  {
    return estimate_any(solution, {problem, quantity, dual});
  }

  using GeneralEstimator<dim>::estimate;

  /// Without a quantity, the interval is for the compliance, whose weights are the loads. The
  /// solution then stands in for the dual solution, as is right if the Dirichlet value is zero.
  Estimate<dim> estimate_any(const Solution<dim> &solution,
                             const AnyProblem<dim> &problem) const override;

  Features supported_features() const override { return Features::enclosed_problems; }

  bool encloses_quantity() const override { return true; }

  /// Reads the subsections of `equilibrated` and `lower-bound`.
  void parse_parameters(const dealii::ParameterHandler &parameters) override;

private:
  std::string objection_of_settings(const Features needed) const override
  {
    return upper.objection_of_settings(needed);
  }

  EquilibratedFlux<dim> upper;
  LowerBound<dim> lower;
};
} // namespace hypercircle

#endif
