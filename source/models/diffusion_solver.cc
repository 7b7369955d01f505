#include "models/diffusion_solver.h"

#include "core/communicator.h"
#include "core/compatibility.h"
#include "core/threads.h"
#include "models/continuity_constraints.h"

#include "models/dirichlet_constraints.h"
#include "models/mixed_cell.h"
#include "models/stopwatch.h"

#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include HYPERCIRCLE_SOLUTION_TRANSFER_HEADER

namespace hypercircle::models
{
using namespace dealii;

namespace
{
/// One assembler for each number of Gauss points.
template <int dim, typename Assembler>
class Assemblers
{
public:
  Assemblers(const Mapping<dim> &mapping, const Diffusion<dim> &problem,
             const Discretization &discretization)
      : mapping(mapping), problem(problem), discretization(discretization)
  {
  }

  Assembler &of(const typename DoFHandler<dim>::active_cell_iterator &cell)
  {
    const double spacing = discretization.quadrature_spacing;
    unsigned n = discretization.degree + 2;
    while (spacing > 0. && n < (dim == 2 ? 256 : 24) && n * spacing < cell->diameter())
      n += n / 2;
    return known.try_emplace(n, mapping, cell->get_fe(), problem, n).first->second;
  }

private:
  const Mapping<dim> &mapping;
  const Diffusion<dim> &problem;
  const Discretization &discretization;
  std::map<unsigned, Assembler> known;
};
} // namespace

template <int dim>
struct DiffusionSolver<dim>::System
{
  TrilinosWrappers::SparseMatrix matrix;
  Vector load;
  Vector volumes;
  double data_size = 0.;
  bool is_singular = false;
};

template <int dim>
DiffusionSolver<dim>::DiffusionSolver(Triangulation<dim> &triangulation,
                                      const Diffusion<dim> &problem,
                                      const Discretization &discretization)
    : triangulation(triangulation), problem(problem), discretization(discretization),
      communicator(internal::communicator_of(triangulation)), dof_handler(triangulation),
      mixed_dofs(triangulation)
{
  distribute_dofs();
}

template <int dim>
void DiffusionSolver<dim>::distribute_dofs()
{
  mapping = make_mapping(triangulation, discretization.mapping_degree);
  dof_handler.distribute_dofs(*make_element(triangulation, discretization));
  // In this order the solver's steps depend on the mesh alone, not on how it came about.
  if (triangulation.all_reference_cells_are_hyper_cube())
    DoFRenumbering::hierarchical(dof_handler);
  owned.reinit(dof_handler.locally_owned_dofs(), communicator);
  ghosted.reinit(dof_handler.locally_owned_dofs(),
                 DoFTools::extract_locally_relevant_dofs(dof_handler), communicator);
}

template <int dim>
void DiffusionSolver<dim>::make_constraints()
{
  relevant = make_continuity_constraints(dof_handler, constraints);
  DirichletConstraints<dim>(*mapping, dof_handler, problem, constraints).add(relevant);
  constraints.close();
}

template <int dim>
void DiffusionSolver<dim>::assemble(System &system) const
{
  const IndexSet &rows = dof_handler.locally_owned_dofs();
  DynamicSparsityPattern pattern(relevant);
  DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
  SparsityTools::distribute_sparsity_pattern(pattern, rows, communicator, relevant);
  system.matrix.reinit(rows, rows, pattern, communicator);
  system.load.reinit(rows, communicator);
  system.volumes.reinit(rows, communicator);

  std::vector<typename DiffusionCell<dim>::Iterator> cells;
  bool is_fixed = false;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      cells.push_back(cell);
      for (const unsigned face : cell->face_indices())
        is_fixed = is_fixed || is_dirichlet(problem, cell, face);
    }

  const auto work = [&](const std::size_t begin, const std::size_t end) -> internal::Commit
  {
    Assemblers<dim, DiffusionCell<dim>> primal(*mapping, problem, discretization);
    Assemblers<dim, MixedCell<dim>> hybrid(*mapping, problem, discretization);
    std::vector<CellSystem> parts;
    for (std::size_t i = begin; i < end; ++i)
      parts.push_back((is_mixed() ? hybrid.of(cells[i]) : primal.of(cells[i])).assemble(cells[i]));
    return [&, parts = std::move(parts)]
    {
      for (const CellSystem &part : parts)
      {
        constraints.distribute_local_to_global(part.matrix, part.load, part.indices, system.matrix,
                                               system.load);
        constraints.distribute_local_to_global(part.volumes, part.indices, system.volumes);
        system.data_size += part.data_size;
        is_fixed = is_fixed || part.reaction > 0.;
      }
    };
  };
  const std::size_t chunk_size = std::max(8U, 4096 / dof_handler.get_fe().n_dofs_per_cell());
  collectively(communicator, [&] { internal::for_each_chunk(cells.size(), chunk_size, work); });
  system.matrix.compress(VectorOperation::add);
  system.load.compress(VectorOperation::add);
  system.volumes.compress(VectorOperation::add);
  system.is_singular = !internal::Communicator(communicator).any(is_fixed);
}

template <int dim>
void DiffusionSolver<dim>::remove_mean(System &system) const
{
  // A small imbalance is quadrature error. Whether it is more, the bounds check accurately.
  const double imbalance = system.load.mean_value();
  AssertThrow(
      std::abs(imbalance) * system.load.size() <=
          0.2 * Utilities::MPI::sum(system.data_size, communicator),
      InvalidInput("Without a Dirichlet boundary or a reaction, the integrals of Problem/Source "
                   "and Problem/Neumann value must cancel, and on this mesh they do not."));
  system.load.add(-imbalance / system.volumes.mean_value(), system.volumes);

  // With a balanced load, a spring at one node only chooses the constant.
  types::global_dof_index node = dof_handler.n_dofs();
  for (const auto index : dof_handler.locally_owned_dofs())
    if (!constraints.is_constrained(index))
      node = std::min(node, index);
  const double stiffness = system.matrix.linfty_norm();
  if (node == Utilities::MPI::min(node, communicator))
    system.matrix.add(node, node, stiffness);
  system.matrix.compress(VectorOperation::add);
}

template <int dim>
SolveReport DiffusionSolver<dim>::solve(const std::function<void(const char *)> &announce_phase)
{
  SolveReport report;
  announce_phase("assembling");
  const Stopwatch assembly;
  System system;
  make_constraints();
  assemble(system);
  if (system.is_singular)
    remove_mean(system);
  report.assemble_seconds = assembly.seconds(communicator);

  announce_phase("solving");
  const Stopwatch solving;
  const double size = system.load.l2_norm();
  AssertThrow(std::isfinite(size), InvalidInput("The data are too large: their squares overflow."));
  if (size == 0.)
    owned = 0.;
  else
  {
    TrilinosWrappers::PreconditionAMG::AdditionalData settings;
    settings.higher_order_elements = discretization.degree > 1;
    TrilinosWrappers::PreconditionAMG multigrid;
    multigrid.initialize(system.matrix, settings);
    constraints.set_zero(owned);
    SolverControl control(10000, discretization.solver_tolerance * size, false, false);
    try
    {
      SolverCG<Vector>(control).solve(system.matrix, owned, system.load, multigrid);
    }
    catch (const SolverControl::NoConvergence &)
    {
      AssertThrow(false,
                  Error("The solver did not converge in " + std::to_string(control.last_step()) +
                        " steps. Raise Solver/Tolerance."));
    }
    report.iterations = control.last_step();
  }
  if (system.is_singular)
    owned.add(-(owned * system.volumes) / (system.volumes.mean_value() * owned.size()));
  load_times_solution = owned * system.load;
  constraints.distribute(owned);
  publish();
  report.solve_seconds = solving.seconds(communicator);
  return report;
}

template <int dim>
void DiffusionSolver<dim>::restore(
    const std::function<void(const typename DoFHandler<dim>::active_cell_iterator &,
                             dealii::Vector<double> &)> &values_on)
{
  const IndexSet &rows = dof_handler.locally_owned_dofs();
  dealii::Vector<double> values(dof_handler.get_fe().n_dofs_per_cell());
  std::vector<types::global_dof_index> indices(values.size());
  collectively(communicator,
               [&]
               {
                 for (const auto &cell : dof_handler.active_cell_iterators())
                   if (cell->is_locally_owned())
                   {
                     values_on(cell, values);
                     cell->get_dof_indices(indices);
                     for (unsigned i = 0; i < indices.size(); ++i)
                       if (rows.is_element(indices[i]))
                         owned.begin()[rows.index_within_set(indices[i])] = values[i];
                   }
               });
  publish();
}

template <int dim>
void DiffusionSolver<dim>::publish()
{
  ghosted = owned;
  if (!is_mixed())
    return;
  const FESystem<dim> fe(FE_SimplexDGP<dim>(1), dim, FE_SimplexDGP<dim>(0), 1);
  mixed_dofs.distribute_dofs(fe);
  Vector values(mixed_dofs.locally_owned_dofs(), communicator);
  Assemblers<dim, MixedCell<dim>> assemblers(*mapping, problem, discretization);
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

template <int dim>
void DiffusionSolver<dim>::refine()
{
  HYPERCIRCLE_SOLUTION_TRANSFER<dim, Vector> transfer(dof_handler);
  triangulation.prepare_coarsening_and_refinement();
  transfer.prepare_for_coarsening_and_refinement(ghosted);
  triangulation.execute_coarsening_and_refinement();
  distribute_dofs();
  transfer.interpolate(owned);
}

template class DiffusionSolver<2>;
template class DiffusionSolver<3>;
} // namespace hypercircle::models
