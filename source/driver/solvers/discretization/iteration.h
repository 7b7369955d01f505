#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ITERATION_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ITERATION_H

#include "core/parallel/progress.h"
#include "driver/solvers/discretization/degree_multigrid.h"

#include <deal.II/lac/solver_control.h>

namespace hypercircle::models
{
/// Tells the terminal which share of its digits the residual has lost.
class ReportingControl : public dealii::SolverControl
{
public:
  ReportingControl(const unsigned most_steps, const double tolerance)
      : SolverControl(most_steps, tolerance, false, false)
  {
  }

  State check(const unsigned step, const double residual) override
  {
    const State state = SolverControl::check(step, residual);
    if (state == iterate && tolerance() > 0. && residual < initial_value())
      hypercircle::internal::progress() =
          std::log(initial_value() / residual) / std::log(initial_value() / tolerance());
    return state;
  }
};

/// How iterate() solves.
struct Iteration
{
  double tolerance;
  bool is_symmetric;        ///< Otherwise GMRES takes the place of conjugate gradients.
  unsigned patience;        ///< After so many steps a direct solver takes over.
  std::string why_singular; ///< As for DirectSolver.
};

/// Solves a system from the given unknowns on, and returns the steps. Unless the load is zero, it
/// asks for the preconditioner. Collective.
template <int dim>
unsigned iterate(const LinearSystem<dim> &system,
                 const std::function<const DegreeMultigrid<dim> &()> &multigrid,
                 const Iteration &method, DistributedVector &unknowns);
} // namespace hypercircle::models

#endif
