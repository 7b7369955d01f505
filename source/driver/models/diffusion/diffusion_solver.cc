#include "driver/models/diffusion/diffusion_solver.h"

#include "core/parallel/stopwatch.h"
#include "driver/models/diffusion/interior_penalty.h"
#include "driver/models/diffusion/mixed_cell.h"
#include "driver/solvers/discretization/assemblers.h"
#include "driver/solvers/discretization/dirichlet_constraints.h"
#include "driver/solvers/discretization/iteration.h"
#include "driver/solvers/discretization/mean_gradient.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
DiffusionSolver<dim>::DiffusionSolver(Triangulation<dim> &mesh, const Diffusion<dim> &problem,
                                      const Discretization &choices, Quantities quantities)
    : Solver<dim>(mesh, make_elements(mesh, choices), choices), problem(problem),
      quantities(std::move(quantities)), mixed_dofs(mesh)
{
}

template <int dim>
void DiffusionSolver<dim>::assemble(const Diffusion<dim> &data, LinearSystem<dim> &system) const
{
  std::optional<InteriorPenaltyFaces<dim>> faces;
  if (system.is_discontinuous())
    faces.emplace(solution(), data);
  else
  {
    impose_mean_gradient<dim>(*mapping, {data.mean_gradient}, system);
    constrain_to_boundary_values<dim>(*mapping, data.neumann_ids, {data.dirichlet_value}, system);
  }
  system.assemble(
      [&]() -> typename LinearSystem<dim>::Assembler
      {
        const auto primal = std::make_shared<Assemblers<dim, DiffusionCell<dim>, Diffusion<dim>>>(
            *mapping, data, discretization);
        const auto hybrid = std::make_shared<Assemblers<dim, MixedCell<dim>, Diffusion<dim>>>(
            *mapping, data, discretization);
        return [this, primal, hybrid,
                add_faces = faces ? faces->assembler() : nullptr](const auto &cell)
        {
          CellSystem part = (is_mixed() ? hybrid->of(cell) : primal->of(cell)).assemble(cell);
          if (add_faces)
            add_faces(cell->active_cell_index(), part);
          return part;
        };
      },
      [&](DynamicSparsityPattern &pattern)
      {
        if (faces)
          faces->add_couplings(pattern);
      });
  const std::vector<bool> floating = system.loose_bodies(data.neumann_ids);
  for (unsigned body = 0; body < floating.size(); ++body)
    AssertThrow(!floating[body] || data.convection.is_zero(),
                InvalidInput(system.bodies.about(
                    body, "With Problem/Convection, a Dirichlet face, a reaction or a Robin "
                          "coefficient must fix the constant.")));
  // With a balanced load, a spring only chooses the constant.
  system.pin(floating);
}

template <int dim>
struct DiffusionSolver<dim>::Preconditioner
{
  void build(const DiffusionSolver &solver, const LinearSystem<dim> &system)
  {
    const Diffusion<dim> &problem = solver.problem;
    Diffusion<dim> homogeneous = problem;
    homogeneous.source = homogeneous.dirichlet_value = homogeneous.neumann_value = 0.;
    homogeneous.convection = {};
    homogeneous.mean_gradient = {};
    homogeneous.interior_penalty = InteriorPenalty::symmetric;
    if (!solver.is_symmetric())
      solver.assemble(homogeneous, symmetric.emplace(system.dof_handler));
    multigrid.emplace(symmetric ? *symmetric : system,
                      [&](LinearSystem<dim> &coarse) { solver.assemble(homogeneous, coarse); });
  }

  std::optional<LinearSystem<dim>> symmetric; ///< That part of the system, unless it is all.
  std::optional<DegreeMultigrid<dim>> multigrid;
};

template <int dim>
unsigned DiffusionSolver<dim>::iterate(const LinearSystem<dim> &system,
                                       Preconditioner &preconditioner,
                                       DistributedVector &unknowns) const
{
  const auto multigrid = [&]() -> const DegreeMultigrid<dim> &
  {
    if (!preconditioner.multigrid)
      preconditioner.build(*this, system);
    return *preconditioner.multigrid;
  };
  // GMRES stalls where the convection dominates.
  return models::iterate<dim>(
      system, multigrid,
      {discretization.solver_tolerance, is_symmetric(), is_symmetric() ? 500U : 180U,
       problem.convection.is_zero()
           ? "The coefficient, the reaction and the Robin coefficient differ by too many digits."
           : "The flow carries no Dirichlet value into some region, and the diffusion is too weak "
             "to."},
      unknowns);
}

template <int dim>
void DiffusionSolver<dim>::balance_weights(const Quantity<dim> &quantity,
                                           LinearSystem<dim> &system) const
{
  const std::string cause =
      "Without a Dirichlet boundary or a reaction, u is known up to a constant. ";
  if (quantity.weight.constant() == 0. && quantity.boundary_weight.constant() == 0.)
    system.balance(std::vector(system.bodies.size(), system.load.l1_norm() * 10.), cause);
  else if (quantity.mean_over)
    system.balance(std::vector(system.bodies.size(), 0.), cause + "So it has no value to enclose.");
  else
  {
    // The loads of the nodes may cancel, so they do not show the size of the weights.
    Diffusion<dim> weights = problem;
    weights.source = quantity.weight;
    weights.neumann_value = quantity.boundary_weight;
    weights.mean_gradient = {};
    LinearSystem<dim> of_weights(dof_handler);
    assemble(weights, of_weights);
    system.balance(of_weights.data_sizes,
                   cause + "The integrals of Quantity/Weight and Quantity/Boundary weight must "
                           "cancel, and they do not.");
  }
}

template <int dim>
void DiffusionSolver<dim>::solve_duals(LinearSystem<dim> &system, Preconditioner &preconditioner)
{
  Solver<dim>::solve_duals(problem, quantities, system,
                           [&](const Quantity<dim> &quantity, DistributedVector &unknowns)
                           {
                             if (system.is_pinned())
                               balance_weights(quantity, system);
                             iterate(system, preconditioner, unknowns);
                             system.remove_mean(unknowns);
                           });
}

template <int dim>
void DiffusionSolver<dim>::finish_restoring()
{
  if (quantities.empty())
    return;
  LinearSystem<dim> system(dof_handler);
  Preconditioner preconditioner;
  assemble(problem, system);
  solve_duals(system, preconditioner);
}

template <int dim>
SolveReport DiffusionSolver<dim>::solve(const typename Solver<dim>::Announce &announce)
{
  SolveReport report;
  announce("assembling");
  const internal::Stopwatch assembly;
  LinearSystem<dim> system(dof_handler);
  assemble(problem, system);
  system.balance(system.data_sizes,
                 "Without a Dirichlet boundary or a reaction, the integrals of Problem/Source "
                 "and Problem/Neumann value must cancel, and on this mesh they do not.");
  report.assemble_seconds = assembly.seconds(communicator);

  announce("solving");
  const internal::Stopwatch solving;
  Preconditioner preconditioner;
  report.iterations = iterate(system, preconditioner, owned);
  system.remove_mean(owned);
  system.constraints.distribute(owned);
  publish();
  solve_duals(system, preconditioner);
  report.solve_seconds = solving.seconds(communicator);
  return report;
}

template <int dim>
void DiffusionSolver<dim>::publish()
{
  ghosted = owned;
  if (!is_mixed())
    return;
  const FESystem<dim> fe(FE_SimplexDGP<dim>(1), dim, FE_SimplexDGP<dim>(0), 1);
  mixed_dofs.distribute_dofs(fe);
  DistributedVector values(mixed_dofs.locally_owned_dofs(), communicator);
  Assemblers<dim, MixedCell<dim>, Diffusion<dim>> assemblers(*mapping, problem, discretization);
  dealii::Vector<double> lambda(dim + 1);
  std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
  const auto recover = [&](const typename DoFHandler<dim>::active_cell_iterator &cell)
  {
    MixedCell<dim> &local = assemblers.of(cell);
    local.assemble(cell);
    cell->get_dof_values(ghosted, lambda);
    typename DoFHandler<dim>::active_cell_iterator(&triangulation, cell->level(), cell->index(),
                                                   &mixed_dofs)
        ->get_dof_indices(indices);
    for (unsigned i = 0; i < indices.size(); ++i)
    {
      const auto [component, vertex] = fe.system_to_component_index(i);
      values.begin()[mixed_dofs.locally_owned_dofs().index_within_set(indices[i])] =
          local.recover(lambda, cell->vertex(vertex))[component];
    }
  };
  collectively(communicator,
               [&]
               {
                 for (const auto &cell : dof_handler.active_cell_iterators())
                   if (cell->is_locally_owned())
                     recover(cell);
               });
  mixed.reinit(mixed_dofs.locally_owned_dofs(), DoFTools::extract_locally_relevant_dofs(mixed_dofs),
               communicator);
  mixed = values;
}

template class DiffusionSolver<2>;
template class DiffusionSolver<3>;
} // namespace hypercircle::models
