#include "driver/solvers/discretization/solver.h"

#include "core/compatibility.h"
#include "driver/solvers/discretization/assemblers.h"

#include <hypercircle/core/collective.h>

#include <deal.II/distributed/cell_weights.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include HYPERCIRCLE_SOLUTION_TRANSFER_HEADER

namespace hypercircle::models
{
using namespace dealii;

namespace
{
/// Whether a cell beside finer ones can be coarsened depends on their flags, which deal.II 9.4 does
/// not pass between ranks. Such a cell waits, so that the mesh is the same on any number of them.
template <int dim>
void restrict_coarsening(const Triangulation<dim> &triangulation)
{
  std::vector<int> deepest(triangulation.n_vertices());
  for (const auto &cell : triangulation.active_cell_iterators())
    for (const unsigned v : cell->vertex_indices())
      deepest[cell->vertex_index(v)] = std::max(deepest[cell->vertex_index(v)], cell->level());
  for (const auto &cell : triangulation.active_cell_iterators())
    for (const unsigned v : cell->vertex_indices())
      if (deepest[cell->vertex_index(v)] > cell->level())
        cell->clear_coarsen_flag();
}
} // namespace

template <int dim>
void distribute_in_order(DoFHandler<dim> &dof_handler, const hp::FECollection<dim> &elements)
{
  dof_handler.distribute_dofs(elements);
  if (dof_handler.get_triangulation().all_reference_cells_are_hyper_cube())
    DoFRenumbering::hierarchical(dof_handler);
}

template <int dim>
Solver<dim>::Solver(Triangulation<dim> &triangulation, hp::FECollection<dim> collection,
                    const Discretization &discretization)
    : triangulation(triangulation), elements(std::move(collection)), discretization(discretization),
      communicator(hypercircle::internal::communicator_of(triangulation)),
      dof_handler(triangulation)
{
  distribute_dofs();
  // The solver's work follows the entries of the cell matrices.
  if (elements.size() > 1 &&
      dynamic_cast<parallel::distributed::Triangulation<dim> *>(&triangulation) != nullptr)
    cell_weights = std::make_shared<parallel::CellWeights<dim>>(
        dof_handler, parallel::CellWeights<dim>::ndofs_weighting({1.F, 2.F}));
}

template <int dim>
void Solver<dim>::distribute_dofs()
{
  cache.clear();
  mapping = make_mapping(triangulation, discretization.mapping_degree);
  distribute_in_order(dof_handler, elements);
  owned.reinit(dof_handler.locally_owned_dofs(), communicator);
  ghosted.reinit(dof_handler.locally_owned_dofs(),
                 DoFTools::extract_locally_relevant_dofs(dof_handler), communicator);
}

template <int dim>
hp::QCollection<dim> Solver<dim>::least_rules() const
{
  hp::QCollection<dim> rules;
  for (const FiniteElement<dim> &fe : elements)
    rules.push_back(gauss_rule<dim>(fe.reference_cell().is_simplex(), least_points(fe)));
  return rules;
}

template <int dim>
void Solver<dim>::set_degrees(const std::function<unsigned(const Iterator &)> &degree_of)
{
  if (elements.size() == 1)
    return;
  collectively(communicator,
               [&]
               {
                 for (const auto &cell : dof_handler.active_cell_iterators())
                   if (cell->is_locally_owned())
                     cell->set_active_fe_index(degree_of(cell) - elements[0].degree);
               });
  if (cell_weights)
    dynamic_cast<parallel::distributed::Triangulation<dim> &>(triangulation).repartition();
  distribute_dofs();
}

template <int dim>
void Solver<dim>::restore(const std::function<void(const Iterator &, Vector<double> &)> &values_on)
{
  const IndexSet &rows = dof_handler.locally_owned_dofs();
  Vector<double> values;
  std::vector<types::global_dof_index> indices;
  collectively(communicator,
               [&]
               {
                 for (const auto &cell : dof_handler.active_cell_iterators())
                   if (cell->is_locally_owned())
                   {
                     values.reinit(cell->get_fe().n_dofs_per_cell());
                     indices.resize(values.size());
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
void Solver<dim>::refine()
{
  restrict_coarsening(triangulation);
  HYPERCIRCLE_SOLUTION_TRANSFER<dim, DistributedVector> transfer(dof_handler);
  triangulation.prepare_coarsening_and_refinement();
  transfer.prepare_for_coarsening_and_refinement(ghosted);
  triangulation.execute_coarsening_and_refinement();
  distribute_dofs();
  transfer.interpolate(owned);
}

template void distribute_in_order(DoFHandler<2> &, const hp::FECollection<2> &);
template void distribute_in_order(DoFHandler<3> &, const hp::FECollection<3> &);
template class Solver<2>;
template class Solver<3>;
} // namespace hypercircle::models
