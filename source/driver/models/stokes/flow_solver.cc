#include "driver/models/stokes/flow_solver.h"

#include "core/parallel/stopwatch.h"
#include "driver/models/stokes/flow_system.h"

#include <hypercircle/equilibration/equilibrated_flux.h>

#include <deal.II/fe/fe_dgp.h>
#include <deal.II/fe/fe_system.h>

namespace hypercircle::models
{
namespace
{
template <int dim>
dealii::hp::FECollection<dim> make_flow_element(const dealii::Triangulation<dim> &mesh,
                                                const FlowJob<dim> &job, const unsigned degree)
{
  const auto lagrange = [&](const unsigned k) { return make_elements(mesh, {k})[0].clone(); };
  const auto velocity = lagrange(degree);
  const auto pressure = job.has_discontinuous_pressure ? dealii::FE_DGP<dim>(degree - 1).clone()
                                                       : lagrange(degree - 1);
  // Stored solutions have the last component of the velocity in a base element of its own.
  return dealii::hp::FECollection<dim>(
      dealii::FESystem<dim>(*velocity, dim - 1, *velocity, 1, *pressure, 1));
}
} // namespace

template <int dim>
FlowSolver<dim>::FlowSolver(dealii::Triangulation<dim> &mesh, const FlowJob<dim> &job,
                            const Discretization &choices)
    : Solver<dim>(mesh, make_flow_element(mesh, job, choices.degree), choices), job(job)
{
}

template <int dim>
SolveReport FlowSolver<dim>::solve(const typename Solver<dim>::Announce &announce,
                                   const bool with_primal)
{
  SolveReport report;
  announce("assembling");
  const internal::Stopwatch assembly;
  FlowSystem<dim> system(*mapping, dof_handler, job, discretization);
  const dealii::AffineConstraints<double> &constraints = system.whole.constraints;
  report.assemble_seconds = assembly.seconds(communicator);

  announce("solving");
  const internal::Stopwatch solving;
  if (with_primal)
  {
    system.check_forces();
    // A coarse mesh can feign a net flow. The upper bound integrates the data, and refuses a true
    // one.
    if (system.has_large_net_flow())
      std::ignore = EquilibratedFlux<dim>().estimate(this->solution(), job.problem);
    report.iterations = system.solve(owned);
    constraints.distribute(owned);
    system.whole.remove_mean(owned);
    this->publish();
  }
  // GoalInterval refuses weights that do not balance.
  this->solve_duals(job.problem, job.quantities, system.whole,
                    [&](const auto & /*quantity*/, DistributedVector &unknowns)
                    {
                      system.solve(unknowns);
                      system.whole.remove_mean(unknowns);
                    });
  report.solve_seconds = solving.seconds(communicator);
  return report;
}

template class FlowSolver<2>;
template class FlowSolver<3>;
} // namespace hypercircle::models
