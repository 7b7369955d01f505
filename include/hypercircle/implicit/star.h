#ifndef HYPERCIRCLE_IMPLICIT_STAR_H
#define HYPERCIRCLE_IMPLICIT_STAR_H

#include <hypercircle/core/estimator.h>

namespace hypercircle
{
/**
 * Weighted problems on the patches round the vertices, registered as `star`.
 * @f[
 *   \eta_L^2 = \sum_z \sup_w \frac{\mathrm{Res}(\psi_z w)^2}
 *              {\|\psi_z^{1/2} a^{1/2} \nabla w\|^2 + \|\psi_z^{1/2} c^{1/2} w\|^2}
 * @f]
 * This is (11) of Carstensen, "Some remarks on the history and future of averaging techniques".
 * Over all w it would be an upper bound. Here w has degree p + 1, and the norm takes the mean
 * coefficient and shape of each cell, so it is an approximation.
 *
 * The indicator of a cell is its share of the weighted norms.
 *
 * @code
 * const auto estimate = Star<dim>().estimate({mapping, dof_handler, solution}, problem);
 * mark_bulk(triangulation, estimate.indicators, 0.5);
 * @endcode
 */
template <int dim>
class Star : public Estimator<dim>
{
public:
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override;

  Features supported_features() const override
  {
    return Features::lagrange_diffusion | Features::rotated_periodic_faces |
           Features::fully_distributed;
  }
};
} // namespace hypercircle

#endif
