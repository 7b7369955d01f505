#ifndef HYPERCIRCLE_IMPLICIT_LOWER_BOUND_H
#define HYPERCIRCLE_IMPLICIT_LOWER_BOUND_H

#include <hypercircle/core/estimator.h>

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
class LowerBound : public GeneralEstimator<dim>
{
public:
  LowerBound() = default;

  /// @param steps The steps of conjugate gradients. The first is the sum of the patch solutions,
  /// and each further one sharpens the bound.
  explicit LowerBound(unsigned int steps);

  /// A FluxProblem must have its source. The value then bounds the residual and, if the problem
  /// states its constants, the error. For a LinearElasticity the steps go on for as long as they
  /// pay.
  Estimate<dim> estimate_any(const Solution<dim> &solution,
                             const AnyProblem<dim> &problem) const override;

  Features supported_features() const override { return Features::bounded_problems; }

  /// `Steps`.
  static void declare_parameters(dealii::ParameterHandler &parameters);
  void parse_parameters(const dealii::ParameterHandler &parameters) override;

private:
  template <int>
  friend class GoalInterval;

  unsigned int steps = 1;
};
} // namespace hypercircle

#endif
