#ifndef HYPERCIRCLE_IMPLICIT_LOWER_BOUND_H
#define HYPERCIRCLE_IMPLICIT_LOWER_BOUND_H

#include <hypercircle/core/estimator.h>
#include <hypercircle/core/flux_problem.h>
#include <hypercircle/core/linear_elasticity.h>

namespace hypercircle
{
/**
 * A guaranteed lower bound of the error, registered as `lower-bound`.
 *
 * On the patch round each vertex, the residual equation is solved in degree p + 1 among the
 * functions supported in the patch. With rho the sum of those solutions,
 * @f[
 *   \frac{(f - c u_h, \rho) + (g, \rho)_{\Gamma_N} - (a \nabla u_h, \nabla \rho)}{|||\rho|||}
 *     \le |||u - u_h||| .
 * @f]
 * This holds for any vector. It does not see an error in the Dirichlet values. The indicators are
 * |||rho|||_K, scaled so that their norm is the bound. See doc/bound.md.
 *
 * @code
 * const auto lower = LowerBound<dim>().estimate({mapping, dof_handler, solution}, problem);
 * if (lower.guaranteed && lower.value > tolerance)
 *   std::cout << "This mesh is too coarse.\n";
 * @endcode
 */
template <int dim>
class LowerBound : public Estimator<dim>
{
public:
  LowerBound() = default;

  /// The sum of the patch solutions is the first of these @p steps of conjugate gradients. Each
  /// further one sharpens the bound.
  explicit LowerBound(unsigned int steps);

  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override;

  /// The same for a FluxProblem, which must have its source. The value bounds the
  /// residual and, if the problem states its constants, the error. Collective.
  template <typename Problem,
            typename = std::enable_if_t<std::is_base_of_v<FluxProblem<dim>, Problem>>>
  Estimate<dim> estimate(const Solution<dim> &solution, const Problem &problem) const
  {
    // As a template it leaves a problem in braces to the other function.
    return estimate_any_flux(solution, problem);
  }

  /// The same for a LinearElasticity; see doc/elasticity.md. The steps go on for as long as they
  /// pay. Collective.
  template <typename Problem,
            std::enable_if_t<std::is_base_of_v<LinearElasticity<dim>, Problem>, int> = 0>
  Estimate<dim> estimate(const Solution<dim> &solution, const Problem &problem) const
  {
    return estimate_elasticity(solution, problem);
  }

  Features supported_features() const override
  {
    return Features::bounded_problems | Features::linear_elasticity;
  }

  /// `Steps`.
  static void declare_parameters(dealii::ParameterHandler &parameters);
  void parse_parameters(const dealii::ParameterHandler &parameters) override;

private:
  template <int>
  friend class GoalInterval;

  Estimate<dim> estimate_elasticity(const Solution<dim> &solution,
                                    const LinearElasticity<dim> &problem) const;
  Estimate<dim> estimate_any_flux(const Solution<dim> &solution,
                                  const FluxProblem<dim> &problem) const;

  unsigned int steps = 1;
};
} // namespace hypercircle

#endif
