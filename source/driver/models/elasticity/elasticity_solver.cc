#include "driver/models/elasticity/elasticity_solver.h"

#include "core/parallel/stopwatch.h"
#include "driver/models/elasticity/elastic_cell.h"
#include "driver/models/elasticity/rigid_modes.h"
#include "driver/solvers/discretization/iteration.h"
#include "driver/solvers/discretization/mean_gradient.h"
#include "driver/solvers/newton/newton_solver.h"

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
ElasticitySolver<dim>::ElasticitySolver(Triangulation<dim> &mesh, const Elasticity<dim> &law,
                                        const Discretization &choices, Quantities quantities)
    : Solver<dim>(mesh, make_system(mesh, law, choices), choices), law(law),
      quantities(std::move(quantities))
{
}

template <int dim>
RigidModes<dim> ElasticitySolver<dim>::assemble(LinearSystem<dim> &system) const
{
  std::vector<Tensor<1, dim>> gradients(dim);
  for (unsigned i = 0; i < dim; ++i)
    gradients[i] = law.problem.mean_gradient[i];
  impose_mean_gradient(*mapping, gradients, system);
  constrain_to_supports(*mapping, law, system);
  system.assemble(
      [&]() -> typename LinearSystem<dim>::Assembler
      {
        const auto cells = std::make_shared<Assemblers<dim, ElasticCell<dim>, Elasticity<dim>>>(
            *mapping, law, discretization);
        return [cells](const auto &cell) { return cells->of(cell).assemble(cell); };
      });
  RigidModes<dim> modes(*mapping, system);
  modes.release(system.loose_bodies(law.free_ids()), law.rollers);
  modes.pin(system);
  return modes;
}

template <int dim>
SolveReport ElasticitySolver<dim>::solve(const typename Solver<dim>::Announce &announce,
                                         const bool with_primal)
{
  SolveReport report;
  announce("assembling");
  const hypercircle::internal::Stopwatch assembly;
  LinearSystem<dim> system(dof_handler);
  const RigidModes<dim> modes = assemble(system);
  report.assemble_seconds = assembly.seconds(communicator);

  announce("solving");
  const hypercircle::internal::Stopwatch solving;
  std::optional<DegreeMultigrid<dim>> multigrid;
  const auto preconditioner = [&]() -> const DegreeMultigrid<dim> &
  {
    if (!multigrid)
      multigrid.emplace(
          system, [&](LinearSystem<dim> &coarse) { assemble(coarse); },
          [&](const LinearSystem<dim> &last) { return RigidModes<dim>(*mapping, last).all; });
    return *multigrid;
  };
  const auto solve_for = [&](DistributedVector &unknowns)
  {
    modes.remove(system.load);
    const unsigned steps = iterate<dim>(system, preconditioner,
                                        {discretization.solver_tolerance, true, 300,
                                         "The rollers hold some motion of the body hardly at all, "
                                         "or the moduli differ by too many digits."},
                                        unknowns);
    modes.remove(unknowns);
    return steps;
  };
  if (with_primal)
  {
    modes.check_balance();
    report.iterations = solve_for(owned);
    system.constraints.distribute(owned);
    this->publish();
  }
  // GoalInterval refuses weights that do not balance.
  this->solve_duals(law.problem, quantities, system,
                    [&](const auto & /*quantity*/, DistributedVector &unknowns)
                    { solve_for(unknowns); });
  report.solve_seconds = solving.seconds(communicator);
  return report;
}

template class ElasticitySolver<2>;
template class ElasticitySolver<3>;
} // namespace hypercircle::models
