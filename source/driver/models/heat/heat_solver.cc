#include "driver/models/heat/heat_solver.h"

#include "core/parallel/stopwatch.h"
#include "driver/limits.h"

#include <hypercircle/goal/dual_problem.h>
#include <hypercircle/goal/goal_interval.h>
#include <hypercircle/integration/discrete_field.h>

namespace hypercircle::models
{
namespace
{
/// The last time level of a scheme. Its first step is one of backward Euler, which damps a rough
/// initial value.
template <int dim>
class March
{
public:
  March(HeatStepper<dim> &stepper, const Scheme scheme, const DistributedVector &initial)
      : solution(initial), rate(stepper.zero()), stepper(stepper), scheme(scheme), change(rate)
  {
  }

  /// Takes the load and the Dirichlet values at the end of the step.
  void step(const double tau, const DistributedVector &load, const DistributedVector &boundary)
  {
    const bool is_first = last_tau == 0.;
    const double ratio = is_first ? 0. : tau / last_tau;
    // The rate is gamma times the change, less what the earlier steps give.
    double gamma = 1. / tau;
    DistributedVector earlier = stepper.zero();
    if (scheme == Scheme::bdf2)
    {
      gamma *= (1. + 2. * ratio) / (1. + ratio);
      earlier.equ(ratio * ratio / (1. + ratio) / tau, change);
    }
    else if (scheme == Scheme::crank_nicolson && !is_first)
    {
      gamma *= 2.;
      earlier = rate;
    }
    DistributedVector all_loads = stepper.times_mass(earlier);
    all_loads += load;
    const DistributedVector next =
        stepper.solve(gamma, solution, all_loads, boundary, change *= ratio);
    change = next;
    change -= solution;
    solution = next;
    rate.equ(gamma, change);
    rate -= earlier;
    last_tau = tau;
  }

  DistributedVector solution, rate;

private:
  HeatStepper<dim> &stepper;
  const Scheme scheme;
  DistributedVector change;
  double last_tau = 0.;
};

std::string show_progress(const std::string &what, const std::size_t step, const TimeLevels &levels)
{
  return what + " " + std::to_string(step) + " of " + std::to_string(levels.n_steps());
}
} // namespace

void Shares::add_cells(const dealii::Vector<double> &indicators)
{
  cells.grow_or_shrink(indicators.size());
  for (std::size_t i = 0; i < cells.size(); ++i)
    cells[i] += indicators[i] * indicators[i];
}

void Shares::add_relative(const Shares &other)
{
  const double sum = other.of_space + other.of_time();
  const double factor = sum > 0. ? 1. / sum : 0.;
  cells.grow_or_shrink(other.cells.size());
  cells.add(factor, other.cells);
  of_space += factor * other.of_space;
  steps.resize(other.steps.size());
  for (std::size_t i = 0; i < steps.size(); ++i)
    steps[i] += factor * other.steps[i];
}

/// The dual solution of one quantity at all time levels, and the interval that it gives.
template <int dim>
class HeatSolver<dim>::Dual
{
public:
  /// Runs backwards by BDF2, which damps the jump that the weight of a mean has.
  Dual(const HeatSolver &solver, HeatStepper<dim> &stepper, const Quantity<dim> &quantity,
       const typename Solver<dim>::Announce &announce)
      : solver(solver), mean(quantity)
  {
    const TimeLevels &levels = solver.job.levels;
    const DistributedVector zero = stepper.zero();
    DistributedVector load = zero;
    DualProblem<dim>(solver.view(zero), solver.job.problem.at(0.), quantity, solver.least_rules())
        .assemble(stepper.constraints(), load);
    March<dim> march(stepper, Scheme::bdf2, stepper.project(load, zero));
    stored.emplace_back(march.solution,
                        stepper.project(stepper.times_stiffness(march.solution), zero));
    for (std::size_t n = levels.n_steps(); n > 0; --n)
    {
      announce(show_progress("dual step", stored.size(), levels).c_str());
      march.step(levels.time(n) - levels.time(n - 1), zero, zero);
      stored.emplace_back(march.solution, march.rate).second *= -1.;
    }
  }

  /// Follows the bound to its next level.
  void follow(const TimeBound<dim> &bound)
  {
    shares.add(
        mean.step(bound, solver.view(stored.back().first), solver.view(stored.back().second)));
    stored.pop_back();
  }

  Result result(const TimeBound<dim> &bound)
  {
    Result own{mean.estimate(bound), {}};
    shares.add_cells(own.estimate.indicators);
    shares.of_space +=
        dealii::Utilities::MPI::sum(own.estimate.indicators.norm_sqr(), solver.communicator);
    own.shares.add_relative(shares);
    own.shares.add_relative(solver.error.shares);
    return own;
  }

private:
  const HeatSolver &solver;
  FinalMean<dim> mean;
  std::vector<std::pair<DistributedVector, DistributedVector>> stored; ///< With its rate.
  Shares shares;
};

template <int dim>
HeatSolver<dim>::HeatSolver(dealii::Triangulation<dim> &mesh, const HeatJob<dim> &job,
                            const Discretization &choices)
    : Solver<dim>(mesh, make_elements(mesh, choices), choices), job(job)
{
}

template <int dim>
double HeatSolver<dim>::stored_values() const
{
  const double n_duals =
      std::count_if(job.quantities.begin(), job.quantities.end(),
                    [](const auto &named) { return FinalMean<dim>::takes(named.quantity); });
  return 2. * n_duals * (job.levels.n_steps() + 1.) * dof_handler.n_dofs() /
         dealii::Utilities::MPI::n_mpi_processes(communicator);
}

template <int dim>
SolveReport HeatSolver<dim>::solve(const typename Solver<dim>::Announce &announce)
{
  AssertThrow(
      stored_values() <= driver::limits::stored_values,
      InvalidInput("Time/Steps: the dual solutions of all steps would have more than 5e8 "
                   "values on each rank. Take fewer steps, cells or quantities, or more ranks."));
  SolveReport report;
  announce("assembling");
  const internal::Stopwatch assembly;
  HeatStepper<dim> stepper(*mapping, dof_handler, job.problem, discretization);
  report.assemble_seconds = assembly.seconds(communicator);

  const internal::Stopwatch solving;
  const TimeLevels &levels = job.levels;
  March<dim> march(stepper, job.scheme,
                   stepper.project(stepper.initial_load(), stepper.boundary_values(0.)));
  TimeBound<dim> bound(job.problem.whole,
                       job.scheme == Scheme::euler ? TimeScheme::backward_euler : TimeScheme::bdf2);
  TimeEstimate<dim> last = bound.start(0., view(march.solution));
  std::map<std::size_t, Dual> duals;
  for (std::size_t k = 0; k < job.quantities.size(); ++k)
    if (FinalMean<dim>::takes(job.quantities[k].quantity))
      about(job.quantities[k].origin,
            [&] { duals.try_emplace(k, *this, stepper, job.quantities[k].quantity, announce); });

  error = {};
  frames.clear();
  for (std::size_t n = 0; n <= levels.n_steps(); ++n)
  {
    const double time = levels.time(n);
    if (n > 0)
    {
      announce(show_progress("step", n, levels).c_str());
      march.step(time - levels.time(n - 1), stepper.load(time), stepper.boundary_values(time));
      last = job.scheme == Scheme::euler ? bound.step(time, view(march.solution))
                                         : bound.step(time, view(march.solution), view(march.rate));
    }
    error.shares.add(last);
    for (auto &entry : duals)
      entry.second.follow(bound);
    const auto hundredth = [&](const double t)
    { return std::floor(100. * t / levels.time(levels.n_steps()) + 1e-6); };
    if (n == 0 || n == levels.n_steps() || hundredth(time) > hundredth(frames.back().first))
      frames.emplace_back(time, march.solution);
  }
  owned = march.solution;
  this->publish();
  error.estimate = last;

  quantities.resize(job.quantities.size());
  for (std::size_t k = 0; k < quantities.size(); ++k)
    about(job.quantities[k].origin,
          [&]
          {
            if (duals.count(k) > 0)
              quantities[k] = duals.at(k).result(bound);
            else
              quantities[k] = {
                  estimate_without_proof(stepper, job.quantities[k].quantity, march.rate),
                  error.shares};
          });
  report.iterations = stepper.most_iterations;
  report.solve_seconds = solving.seconds(communicator);
  return report;
}

template <int dim>
Estimate<dim> HeatSolver<dim>::estimate_without_proof(HeatStepper<dim> &stepper,
                                                      const Quantity<dim> &quantity,
                                                      const DistributedVector &rate) const
{
  // The solution solves a stationary problem whose source has the rate. The shift fixes its
  // constant.
  const double end = job.levels.time(job.levels.n_steps());
  const double gamma = 1. / end;
  DistributedVector load = rate;
  load.sadd(-1., gamma, owned);
  const DiscreteField<dim> field(view(load));
  const Diffusion<dim> given = job.problem.at(end);
  const ScalarField<dim> &capacity = job.problem.whole.capacity;
  Diffusion<dim> problem = given;
  problem.reaction = [&](const Location<dim> &x)
  { return given.reaction(x) + gamma * capacity(x); };
  problem.source = [&](const Location<dim> &x) { return given.source(x) + capacity(x) * field(x); };

  const DualProblem<dim> dual_problem(view(owned), problem, quantity, this->least_rules());
  dual_problem.assemble(stepper.constraints(), load);
  const DistributedVector zero = stepper.zero();
  DistributedVector dual = stepper.solve(gamma, zero, load, zero, zero);
  dual_problem.distribute(stepper.constraints(), dual);
  Estimate<dim> result = GoalInterval<dim>().estimate(view(owned), problem, quantity, view(dual));
  result.primal = result.dual = nullptr;
  result.guaranteed = result.proven = false;
  result.reason =
      "at one instant, only the mean of the solution over cells or over a ball has a bound";
  return result;
}

template <int dim>
void HeatSolver<dim>::finish_restoring()
{
  solve([](const char *) {});
}

template <int dim>
void HeatSolver<dim>::for_each_frame(const std::function<void(double)> &write) const
{
  shown.reinit(ghosted);
  for (const auto &[time, solution] : frames)
  {
    shown = solution;
    write(time);
  }
  shown.clear();
}

template class HeatSolver<2>;
template class HeatSolver<3>;
} // namespace hypercircle::models
