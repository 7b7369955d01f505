#include "driver/models/heat/heat_stepper.h"

#include "driver/models/diffusion/diffusion_cell.h"
#include "driver/solvers/discretization/dirichlet_constraints.h"
#include "driver/solvers/discretization/iteration.h"

#include <deal.II/lac/solver_cg.h>

namespace hypercircle::models
{
template <int dim>
HeatStepper<dim>::HeatStepper(const dealii::Mapping<dim> &mapping,
                              const dealii::DoFHandler<dim> &dof_handler,
                              const TimedProblem<dim> &problem,
                              const Discretization &discretization)
    : mapping(mapping), dof_handler(dof_handler), problem(problem), discretization(discretization),
      mass(dof_handler), stiffness(dof_handler), held_mass(dof_handler)
{
  assemble(mass_problem(), mass);
  assemble_held(mass_problem(), held_mass);
  assemble(problem.at(0.), stiffness);
}

template <int dim>
void HeatStepper<dim>::assemble(const Diffusion<dim> &data, LinearSystem<dim> &system) const
{
  system.assemble(
      [&]() -> typename LinearSystem<dim>::Assembler
      {
        const auto own = std::make_shared<Assemblers<dim, DiffusionCell<dim>, Diffusion<dim>>>(
            mapping, data, discretization);
        return [own](const auto &cell) { return own->of(cell).assemble(cell); };
      });
}

template <int dim>
void HeatStepper<dim>::assemble_held(const Diffusion<dim> &data, LinearSystem<dim> &system) const
{
  constrain_to_boundary_values<dim>(mapping, problem.whole.neumann_ids, {0.}, system);
  assemble(data, system);
}

template <int dim>
Diffusion<dim> HeatStepper<dim>::mass_problem() const
{
  Diffusion<dim> data;
  data.coefficient = 0.;
  data.reaction = problem.whole.capacity;
  data.source = [this](const Location<dim> &x)
  { return problem.whole.capacity(x) * problem.whole.initial_value(x); };
  return data;
}

template <int dim>
Diffusion<dim> HeatStepper<dim>::shifted_problem(const double gamma) const
{
  Diffusion<dim> data = problem.whole;
  data.source = data.neumann_value = 0.;
  data.reaction = [this, gamma](const Location<dim> &x)
  { return problem.whole.reaction(x) + gamma * problem.whole.capacity(x); };
  return data;
}

template <int dim>
DistributedVector HeatStepper<dim>::zero() const
{
  return DistributedVector(dof_handler.locally_owned_dofs(), mass.communicator);
}

template <int dim>
DistributedVector HeatStepper<dim>::load(const double time)
{
  if (problem.loads_vary)
    assemble(problem.at(time), stiffness);
  return stiffness.load;
}

template <int dim>
DistributedVector HeatStepper<dim>::initial_load() const
{
  return mass.load;
}

template <int dim>
const DistributedVector &HeatStepper<dim>::boundary_values(const double time)
{
  if (last_boundary_values.size() > 0 && !problem.values_vary)
    return last_boundary_values;
  LinearSystem<dim> system(dof_handler);
  constrain_to_boundary_values<dim>(mapping, problem.whole.neumann_ids,
                                    {problem.at(time).dirichlet_value}, system);
  system.constraints.close();
  system.constraints.distribute(last_boundary_values = zero());
  return last_boundary_values;
}

template <int dim>
DistributedVector HeatStepper<dim>::times_mass(const DistributedVector &u) const
{
  DistributedVector image = zero();
  mass.matrix.vmult(image, u);
  return image;
}

template <int dim>
DistributedVector HeatStepper<dim>::times_stiffness(const DistributedVector &u) const
{
  DistributedVector image = zero();
  stiffness.matrix.vmult(image, u);
  return image;
}

template <int dim>
DistributedVector HeatStepper<dim>::project(DistributedVector load,
                                            const DistributedVector &boundary) const
{
  load -= times_mass(boundary);
  constraints().set_zero(load);
  dealii::TrilinosWrappers::PreconditionJacobi jacobi;
  jacobi.initialize(held_mass.matrix);
  dealii::IterationNumberControl control(1000, 1e-13 * load.l2_norm(), false, false);
  DistributedVector u = zero();
  dealii::SolverCG<DistributedVector>(control).solve(held_mass.matrix, u, load, jacobi);
  constraints().distribute(u);
  return u += boundary;
}

template <int dim>
DistributedVector HeatStepper<dim>::solve(const double gamma, const DistributedVector &old,
                                          const DistributedVector &load,
                                          const DistributedVector &boundary,
                                          const DistributedVector &change)
{
  // Steps of one length differ by the rounding of their times.
  if (!shifted || std::abs(gamma - shifted->gamma) > 1e-9 * gamma)
  {
    shifted.reset();
    shifted = std::make_unique<Shifted>(dof_handler);
    const Diffusion<dim> data = shifted_problem(shifted->gamma = gamma);
    assemble_held(data, shifted->system);
    shifted->multigrid.emplace(shifted->system,
                               [&](LinearSystem<dim> &coarse) { assemble_held(data, coarse); });
  }
  // The unknown is the change at the free nodes, so that the tolerance is one for the rate.
  DistributedVector start = old;
  constraints().distribute(start);
  start += boundary;
  DistributedVector unknowns = old;
  unknowns -= start;
  LinearSystem<dim> &system = shifted->system;
  system.load = load;
  system.load.add(shifted->gamma, times_mass(unknowns), -1., times_stiffness(start));
  constraints().set_zero(system.load);
  most_iterations = std::max(
      most_iterations,
      iterate<dim>(
          system, [&]() -> const DegreeMultigrid<dim> & { return shifted->multigrid.value(); },
          {discretization.solver_tolerance, true, 500,
           "The coefficient, the capacity and the steps differ by too many digits."},
          unknowns = change));
  constraints().distribute(unknowns);
  return unknowns += start;
}

template class HeatStepper<2>;
template class HeatStepper<3>;
} // namespace hypercircle::models
