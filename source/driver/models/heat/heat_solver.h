#ifndef HYPERCIRCLE_DRIVER_MODELS_HEAT_HEAT_SOLVER_H
#define HYPERCIRCLE_DRIVER_MODELS_HEAT_HEAT_SOLVER_H

#include "driver/models/heat/heat_stepper.h"
#include "driver/models/heat/time_levels.h"

#include <hypercircle/time/final_mean.h>

namespace hypercircle::models
{
enum class Scheme
{
  euler,
  crank_nicolson,
  bdf2
};

/// What a run in time is to compute.
template <int dim>
struct HeatJob
{
  TimedProblem<dim> problem;
  Scheme scheme;
  TimeLevels levels;
  std::vector<NamedQuantity<Quantity<dim>>> quantities{};
};

/// The squared shares of the cells and of the steps in a bound.
struct Shares
{
  template <int dim>
  void add(const TimeEstimate<dim> &estimate)
  {
    add_cells(estimate.indicators);
    of_space += estimate.space_share * estimate.space_share;
    steps.push_back(estimate.time_share * estimate.time_share);
  }
  void add_cells(const dealii::Vector<double> &indicators);
  /// Adds those of another bound, over their sum.
  void add_relative(const Shares &other);
  double of_time() const { return std::accumulate(steps.begin(), steps.end(), 0.); }

  dealii::Vector<double> cells;
  std::vector<double> steps; ///< One for each time level. That of the first is zero.
  double of_space = 0.;      ///< The sum over the cells of all ranks.
};

/// Runs through all time levels on one mesh, and feeds the bounds as it goes. It refers to the job.
template <int dim>
class HeatSolver : public Solver<dim>
{
public:
  HeatSolver(dealii::Triangulation<dim> &mesh, const HeatJob<dim> &job,
             const Discretization &choices);

  SolveReport solve(const typename Solver<dim>::Announce &announce) override;
  /// A checkpoint holds the last time level alone, so the run is repeated.
  void finish_restoring() override;

  const DistributedVector &vector() const override { return shown.size() > 0 ? shown : ghosted; }
  std::vector<std::string> component_names() const override { return {"solution"}; }

  /// Calls write(time) for up to 101 levels, while vector() is the solution at that time.
  void for_each_frame(const std::function<void(double)> &write) const;

  /// The number of values that a run keeps of the dual solutions, over the ranks.
  double stored_values() const;

  /// An estimate at the end, whose indicators are not set, with what makes it up.
  struct Result
  {
    Estimate<dim> estimate;
    Shares shares;
  };
  Result error;
  /// A quantity without a proof has the interval of the stationary problem at the end.
  std::vector<Result> quantities;

private:
  using Solver<dim>::discretization, Solver<dim>::communicator, Solver<dim>::mapping,
      Solver<dim>::dof_handler, Solver<dim>::owned, Solver<dim>::ghosted;

  class Dual;

  Solution<dim> view(const DistributedVector &values) const
  {
    return {*mapping, dof_handler, values};
  }
  /// For the solution and the @p rate at the end.
  Estimate<dim> estimate_without_proof(HeatStepper<dim> &stepper, const Quantity<dim> &quantity,
                                       const DistributedVector &rate) const;

  const HeatJob<dim> &job;
  std::vector<std::pair<double, DistributedVector>> frames;
  mutable DistributedVector shown; ///< It is empty except in for_each_frame().
};
} // namespace hypercircle::models

#endif
