#ifndef HYPERCIRCLE_RESIDUAL_KELLY_H
#define HYPERCIRCLE_RESIDUAL_KELLY_H

#include <hypercircle/core/estimator.h>

namespace hypercircle
{
/**
 * dealii::KellyErrorEstimator with QGauss(p + 1), registered as `kelly`. It is the baseline, and
 * can be off by a factor of 100 in either direction.
 * @f[
 *   \eta_K^2 = \frac{h_K}{24} \int_{\partial K} [\partial_n u_h]^2
 * @f]
 * As in deal.II's tutorials, the jump is not weighted by the coefficient, and the source and the
 * reaction play no part. On Neumann faces the derivative is compared with g / (n . a n).
 * Jumps across periodic faces are not seen. Triangles with hanging nodes are refused, since deal.II
 * fails on them.
 *
 * @code
 * const auto estimate = Kelly<dim>().estimate({mapping, dof_handler, solution}, problem);
 * mark_bulk(triangulation, estimate.indicators, 0.5);
 * @endcode
 */
template <int dim>
class Kelly : public Estimator<dim>
{
public:
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override;

  Features supported_features() const override
  {
    return (Features::lagrange_diffusion - Features::fe_nothing - Features::hanging_triangles) |
           Features::volume_terms | Features::rotated_periodic_faces | Features::fully_distributed;
  }
};
} // namespace hypercircle

#endif
