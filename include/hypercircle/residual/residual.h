#ifndef HYPERCIRCLE_RESIDUAL_RESIDUAL_H
#define HYPERCIRCLE_RESIDUAL_RESIDUAL_H

#include <hypercircle/core/estimator.h>

namespace hypercircle
{
/**
 * The explicit residual estimator, registered as `residual`. It follows the error up to a factor
 * that depends on the mesh, and is not a bound.
 * @f[
 *   \eta_R = \Big(\sum_K \frac{h_K^2}{p^2 a}
 *            \|f - c u_h + \nabla \cdot a \nabla u_h\|_K^2\Big)^{1/2}
 *          + \Big(\sum_E \frac{h_E}{p\, a} \|[a \nabla u_h \cdot n]\|_E^2\Big)^{1/2}
 * @f]
 * For a = 1 and p = 1 this is (24) of Carstensen, "Some remarks on the history and future of
 * averaging techniques". On a Neumann face the jump is g - a grad u_h . n. A reaction term limits
 * the two weights to 1 / c and (a c)^(-1/2).
 *
 * Estimate::terms has the two parts as `volume` and `jumps`. The squared indicator of a cell is its
 * own term and half of those of its inner faces, scaled so that the norm of the indicators is the
 * value.
 *
 * @code
 * const auto estimate = Residual<dim>().estimate({mapping, dof_handler, solution}, problem);
 * const double share_of_jumps = estimate.terms.at("jumps") / estimate.value;
 * @endcode
 */
template <int dim>
class Residual : public Estimator<dim>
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
