#ifndef HYPERCIRCLE_RECOVERY_PROJECTION_H
#define HYPERCIRCLE_RECOVERY_PROJECTION_H

#include <hypercircle/recovery/recovery_estimator.h>

namespace hypercircle
{
/**
 * The distance of the flux from the continuous fields of degree 1, registered as `projection`. It
 * is for elements of lowest order, and is an approximation of the error, not a bound.
 * @f[
 *   \eta_M = \min_q \|a^{-1/2} (a \nabla u_h - q)\|
 * @f]
 * This is (19) of Carstensen, "Some remarks on the history and future of averaging techniques". The
 * field q meets no boundary condition, and may jump between material ids. It takes the same
 * elements as Averaging, which it never exceeds, and costs a solve with the mass matrix.
 *
 * With a FluxProblem, q meets the tractions at the vertices, as in section 7.1 there.
 *
 * @code
 * const auto estimate = Projection<dim>().estimate({mapping, dof_handler, solution}, problem);
 * mark_bulk(triangulation, estimate.indicators, 0.5);
 * @endcode
 */
template <int dim>
class Projection : public RecoveryEstimator<dim>
{
public:
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override;
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const FluxProblem<dim> &problem) const override;

  Features supported_features() const override
  {
    return (Features::lagrange_diffusion - Features::higher_degree - Features::several_degrees) |
           Features::lowest_order_elements | Features::any_flux | Features::flux_with_source |
           Features::chosen_components | Features::volume_terms | Features::fully_distributed;
  }
};
} // namespace hypercircle

#endif
