#ifndef HYPERCIRCLE_TIME_FINAL_MEAN_H
#define HYPERCIRCLE_TIME_FINAL_MEAN_H

#include <hypercircle/time/time_bound.h>

namespace hypercircle
{
namespace internal
{
struct DualState;
}

/**
 * A guaranteed interval for a mean of the solution of a HeatProblem at the end of a run.
 *
 * The dual solution z runs backwards. It solves -rho dz/dt - div(a grad z) + c z = 0 with zero
 * boundary values, and at the end rho z is the weight of the quantity inside its region.
 * DualProblem::assemble() gives the load from which a solve with the mass matrix finds that value.
 * Compute z first, with the mesh and the time levels of the run, and store it. Then call step()
 * after each call of the TimeBound. The half width is about the product of the bounds for the two
 * solutions. doc/time.md derives it.
 *
 * The mesh must not change during the run. All members are collective, and throw InvalidInput for
 * bad input.
 */
template <int dim>
class FinalMean
{
public:
  /// @param quantity A quantity for which takes() is true. It is copied.
  explicit FinalMean(Quantity<dim> quantity);

  /// @return Whether a quantity is an integral or a mean of u over cells or over a ball. Only then
  /// has its dual solution a finite norm.
  static bool takes(const Quantity<dim> &quantity);

  /// Follows the call of start() or step() that the bound has had last.
  /// @param bound The bound of the run.
  /// @param dual z at the time of that call, on the DoFHandler of the solution.
  /// @param rate dz/dt at that time, as the scheme of the dual solution has it.
  /// @return The bound so far for the residual of the dual solution, with the shares of this step.
  TimeEstimate<dim> step(const TimeBound<dim> &bound, const Solution<dim> &dual,
                         const Solution<dim> &rate);

  /// @param bound The bound of the run.
  /// @return The interval for the quantity at the time of the last step. The indicators are those
  /// of the error that the dual solution has at that time.
  Estimate<dim> estimate(const TimeBound<dim> &bound) const;

private:
  Quantity<dim> quantity;
  std::shared_ptr<const internal::DualState> state;
};
} // namespace hypercircle

#endif
