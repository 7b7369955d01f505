#ifndef HYPERCIRCLE_IMPLICIT_HIERARCHICAL_H
#define HYPERCIRCLE_IMPLICIT_HIERARCHICAL_H

#include <hypercircle/core/estimator.h>

namespace hypercircle
{
/**
 * The change that one uniform refinement would bring, registered as `hierarchical`. It approximates
 * @f[
 *   \eta_{ML} = |||u_{h/2} - u_h||| ,
 * @f]
 * which is (15) of Carstensen, "Some remarks on the history and future of averaging techniques",
 * and is not a bound.
 *
 * On the patch round each vertex, the residual equation is solved in degree p on the children of
 * the cells. The value is Res(rho) / |||rho||| for the sum rho of those solutions, as in
 * LowerBound. For a smooth solution eta_ML is (1 - 4^(-p))^(1/2) times the error.
 *
 * @code
 * const auto estimate = Hierarchical<dim>().estimate({mapping, dof_handler, solution}, problem);
 * mark_bulk(triangulation, estimate.indicators, 0.5);
 * @endcode
 */
template <int dim>
class Hierarchical : public Estimator<dim>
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
