#ifndef HYPERCIRCLE_TIME_TIME_BOUND_H
#define HYPERCIRCLE_TIME_TIME_BOUND_H

#include <hypercircle/core/estimate.h>
#include <hypercircle/time/heat_problem.h>

namespace hypercircle
{
namespace internal
{
struct TimeState;
}

/// Tells a TimeBound how to find du/dt at the time levels. The bound holds with any choice, but it
/// is sharp only with one that fits the program.
enum class TimeScheme
{
  any,            ///< By a solve with the mass matrix. That serves every scheme.
  backward_euler, ///< By the difference quotient, which saves that solve.
  bdf2            ///< By the quotient of BDF2 with steps of any length, after any first step.
};

/// The bound so far, and what the last call has added to it. Over all calls, the squares of the two
/// shares sum to about the square of the value.
template <int dim>
struct TimeEstimate : Estimate<dim>
{
  double space_share = 0.; ///< What a finer mesh would lower. It is the norm of the indicators.
  double time_share = 0.;  ///< What a shorter step would lower.
};

/**
 * A guaranteed upper bound of the whole error of a HeatProblem, in space and time.
 *
 * Between the time levels, the finite element solution u_h is taken as linear in time. With
 * e = u - u_h, and with the energy norm of Diffusion, the value bounds the root of
 * @f[
 *   (\rho e(T), e(T)) + \int_0^T |||e|||^2 \, dt ,
 * @f]
 * where T is the time of the last step. Each step costs one equilibration. doc/time.md derives the
 * bound.
 *
 * @code
 * TimeBound<dim> bound(problem);
 * bound.start(0., {dof_handler, solution});
 * while (time < end)
 * {
 *   // Advance the time and the solution.
 *   const auto estimate = bound.step(time, {dof_handler, solution});
 * }
 * @endcode
 *
 * The elements are continuous Lagrange elements. The object copies what it needs of the last two
 * time levels, so its memory does not grow with the steps. A copy of it is cheap: try a step on a
 * copy, and keep the copy if you accept the step. Copies must not be used at the same time.
 *
 * All members are collective. They throw InvalidInput for bad input, and then leave the object as
 * it was.
 */
template <int dim>
class TimeBound
{
public:
  /// @param problem The problem, which is copied. Its data must not change later, except through
  /// their argument for the time.
  /// @param scheme The scheme of the program.
  explicit TimeBound(const HeatProblem<dim> &problem, TimeScheme scheme = TimeScheme::any);

  /// Begins a run, and forgets any earlier one.
  /// @param time The time of the initial value.
  /// @param solution Any approximation of the initial value.
  /// @return The bound for the error of that approximation.
  TimeEstimate<dim> start(double time, const Solution<dim> &solution);

  /// Adds one step.
  /// @param time The end of the step, which must be later than the last time.
  /// @param solution The solution at that time, on the mesh of the last call.
  /// @return The bound up to that time.
  TimeEstimate<dim> step(double time, const Solution<dim> &solution);

  /// Adds one step of an integrator that gives du/dt at its end, as the SUNDIALS integrators do.
  /// @param time, solution As above.
  /// @param rate That derivative, on the DoFHandler of the solution.
  TimeEstimate<dim> step(double time, const Solution<dim> &solution, const Solution<dim> &rate);

  /// Tells the bound that the mesh has been refined or coarsened, or that the solution has been
  /// changed in any other way. The bound gains the norm of the change. It loses its guarantee if a
  /// curved cell was refined or coarsened.
  /// @param solution The solution at the last time, from which the next step starts.
  /// @return The bound up to that time. The indicators tell where the solution has changed.
  TimeEstimate<dim> transfer(const Solution<dim> &solution);

private:
  template <int>
  friend class FinalMean;

  /// The state of a run that has been started.
  const internal::TimeState &started() const;
  TimeEstimate<dim> advance(double time, const Solution<dim> &solution, const Solution<dim> *rate);

  std::shared_ptr<const HeatProblem<dim>> problem;
  TimeScheme scheme;
  std::shared_ptr<const internal::TimeState> state;
};
} // namespace hypercircle

#endif
