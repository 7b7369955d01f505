#ifndef HYPERCIRCLE_RECOVERY_RECOVERY_ESTIMATOR_H
#define HYPERCIRCLE_RECOVERY_RECOVERY_ESTIMATOR_H

#include <hypercircle/core/estimator.h>
#include <hypercircle/core/flux_problem.h>

namespace hypercircle
{
/**
 * An estimator that needs no equation, only a flux and a norm. Its result is never guaranteed.
 * Section 7 of Carstensen, "Some remarks on the history and future of averaging techniques", lists
 * the equations for which this is known to work.
 *
 * With a FluxProblem it takes any element of degree up to 8, such as an FESystem, and block
 * vectors. Cells without unknowns are outside the domain.
 */
template <int dim>
class RecoveryEstimator : public Estimator<dim>
{
public:
  using Estimator<dim>::estimate;

  /// Estimates the error of the flux, in the norm of the problem. Collective.
  virtual Estimate<dim> estimate(const Solution<dim> &solution,
                                 const FluxProblem<dim> &problem) const = 0;

  Estimate<dim> estimate_any(const Solution<dim> &solution,
                             const AnyProblem<dim> &problem) const override
  {
    const auto *flux = problem.template get<FluxProblem<dim>>();
    return flux != nullptr ? estimate(solution, *flux)
                           : Estimator<dim>::estimate_any(solution, problem);
  }

  Features supported_features() const override
  {
    return Estimator<dim>::supported_features() | Features::any_flux;
  }
};
} // namespace hypercircle

#endif
