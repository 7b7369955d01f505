#ifndef HYPERCIRCLE_RECOVERY_AVERAGING_H
#define HYPERCIRCLE_RECOVERY_AVERAGING_H

#include <hypercircle/recovery/recovery_estimator.h>

namespace hypercircle
{
/**
 * The distance of the flux from its average, registered as `averaging`. It is for degree 1, and is
 * an approximation of the gradient part of the error, not a bound.
 * @f[
 *   \eta_K = \|a^{-1/2} (a \nabla u_h - \sum_z q_z \psi_z)\|_K
 * @f]
 * Here q_z is the mean of a grad u_h over the support of the hat function psi_z, taken for each
 * material id apart. On the Neumann boundary q_z . n = g(z), as in Example 4.1 of Carstensen and
 * Bartels, "Each averaging technique yields reliable a posteriori error control in FEM on
 * unstructured grids, part I". Faces that meet at less than 30 degrees count as one smooth face.
 *
 * It also takes these solutions of lowest order:
 * - Nonconforming: FE_RannacherTurek, FE_P1NC, or an element named FE_CrouzeixRaviart. On the
 *   Dirichlet boundary, a^(-1) q_z then has the tangential derivatives of u_D too (Example 5.1).
 * - Mixed: FE_RaviartThomas(0) or its nodal variant, alone or first in an FESystem with the scalar.
 *   On simplices, dim copies of FE_SimplexDGP(1) stand for it. It holds the physical flux
 *   -a grad u. Only the conditions on the Dirichlet boundary apply (Example 6.1).
 *
 * With a FluxProblem, q_z is the mean of its flux. It meets the tractions, and is symmetric if the
 * flux is. The element has degree 1.
 *
 * @code
 * FluxProblem<dim> problem;
 * problem.flux = [&](const State<dim> &state) { return stiffness * state.symmetric_gradient(); };
 * problem.weight = invert(stiffness);
 * const auto estimate = Averaging<dim>().estimate({mapping, dof_handler, solution}, problem);
 * @endcode
 */
template <int dim>
class Averaging : public RecoveryEstimator<dim>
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
