#ifndef HYPERCIRCLE_RECOVERY_FACE_PATCH_H
#define HYPERCIRCLE_RECOVERY_FACE_PATCH_H

#include <hypercircle/recovery/recovery_estimator.h>

namespace hypercircle
{
/**
 * The distance of the gradient from one polynomial on the two cells at each face, registered as
 * `face-patch`. It is an approximation of the error at any degree, not a bound.
 * @f[
 *   \eta_N^2 = \frac{1}{n} \sum_E \min_{q \in P_p^d} \|a^{1/2} (\nabla u_h - q)\|^2_{\omega_E}
 * @f]
 * This is (27) of Carstensen, "Some remarks on the history and future of averaging techniques",
 * with n the number of faces of a cell. At a hanging face each subface counts, with its share of
 * the coarse cell.
 *
 * On a Neumann face the patch is one cell, and h_E |g - a q . n|^2 / a joins the minimum, as in
 * Corollary 4.2 of Carstensen and Bartels, "Each averaging technique yields reliable a posteriori
 * error control in FEM on unstructured grids, part I". Between material ids, the two sides share
 * the jump of the normal flux in the same way.
 *
 * With a FluxProblem, the polynomial is fitted to its flux, and the tractions take the place of g.
 *
 * @code
 * const auto estimate = FacePatch<dim>().estimate({mapping, dof_handler, solution}, problem);
 * mark_bulk(triangulation, estimate.indicators, 0.5);
 * @endcode
 */
template <int dim>
class FacePatch : public RecoveryEstimator<dim>
{
public:
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override;
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const FluxProblem<dim> &problem) const override;

  Features supported_features() const override
  {
    return Features::lagrange_diffusion | Features::any_flux | Features::flux_with_source |
           Features::chosen_components | Features::volume_terms | Features::fully_distributed;
  }
};
} // namespace hypercircle

#endif
