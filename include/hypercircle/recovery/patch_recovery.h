#ifndef HYPERCIRCLE_RECOVERY_PATCH_RECOVERY_H
#define HYPERCIRCLE_RECOVERY_PATCH_RECOVERY_H

#include <hypercircle/recovery/recovery_estimator.h>

namespace hypercircle
{
/**
 * The distance from a local fit of one degree more, registered as `patch-recovery`. It is an
 * approximation of the error at any degree, not a bound.
 * @f[
 *   \eta_K = |||q_K - u_h|||_K
 * @f]
 * The polynomial q_K, in Q_p + P_(p+1) or on a simplex in P_(p+1), is the least-squares fit to u_h
 * at the nodes of K and of its face neighbours, after Horvath and Izsak, "Implicit a posteriori
 * error estimation using patch recovery techniques". The patch keeps to the material id of K, and
 * grows where it is too small. A material that is one cell thick throughout does not determine the
 * fit: the terms across it are dropped, and Estimate::warning says so.
 *
 * The result holds grad q_K as Estimate::gradient.
 *
 * With a FluxProblem, each component is fitted, and the estimate is the distance between the fluxes
 * of the fit and of u_h. All components must be continuous Lagrange elements, and the flux must not
 * be stored. The tractions are not used, and the result has no gradient.
 *
 * @code
 * const auto estimate = PatchRecovery<dim>().estimate({mapping, dof_handler, solution}, problem);
 * const auto gradients = estimate.gradient->values(cell->active_cell_index(), unit_points);
 * @endcode
 */
template <int dim>
class PatchRecovery : public RecoveryEstimator<dim>
{
public:
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override;
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const FluxProblem<dim> &problem) const override;

  Features supported_features() const override
  {
    return Features::lagrange_diffusion | Features::flux_problem | Features::flux_with_source |
           Features::chosen_components | Features::volume_terms | Features::old_flux |
           Features::robin_faces | Features::fully_distributed;
  }
};
} // namespace hypercircle

#endif
