#ifndef HYPERCIRCLE_TIME_HEAT_PROBLEM_H
#define HYPERCIRCLE_TIME_HEAT_PROBLEM_H

#include <hypercircle/core/diffusion.h>

namespace hypercircle
{
/**
 * The problem rho du/dt - div(a grad u) + c u = f, with the boundary conditions of a Diffusion and
 * an initial value. It takes neither convection, nor old solutions, nor a mean gradient.
 *
 * The source and the Dirichlet and Neumann values may depend on the time. Give such a datum as a
 * Formula with `t`, or through traced_in_time(). The bounds then know it between the time levels,
 * and Formula::set_time() has no effect on them.
 */
template <int dim>
struct HeatProblem : Diffusion<dim>
{
  ScalarField<dim> capacity = 1.;      ///< rho, which must be positive.
  ScalarField<dim> initial_value = 0.; ///< u at the time of TimeBound::start().
};

namespace internal
{
/// The variable of the time in the formula that is being recorded. Refuses a stationary call.
TracedNumber traced_time();
} // namespace internal

/**
 * As traced(), for a generic lambda of the place and the time. The same lambda can serve the
 * assembly.
 *
 * @code
 * const auto heater = [](const auto &x, const auto &t) { return x[0] * std::sin(t); };
 * problem.source = hypercircle::traced_in_time<dim>(heater);
 * @endcode
 *
 * @param callable A generic lambda with two arguments. It is copied.
 * @return A datum for a HeatProblem. Called with a place alone, it gives the value at the time 0.
 */
template <int dim, typename Callable>
auto traced_in_time(Callable callable)
{
  return traced<dim>(
      [callable = std::move(callable)](const auto &x)
      {
        if constexpr (std::is_same_v<NumberOf<decltype(x)>, TracedNumber>)
          return callable(x, internal::traced_time());
        else
          return callable(x, 0.);
      });
}
} // namespace hypercircle

#endif
