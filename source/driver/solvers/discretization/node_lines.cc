#include "driver/solvers/discretization/node_lines.h"

#include "core/disjoint_sets.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/lac/trilinos_index_access.h>

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
bool NodeLines<dim>::has_stretched_cells(const LinearSystem<dim> &system)
{
  double greatest = 0.;
  for (const auto &cell : system.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
      greatest = std::max(greatest, cell->diameter() / cell->minimum_vertex_distance());
  return Utilities::MPI::max(greatest, system.communicator) > 10.;
}

template <int dim>
template <typename Visit>
void NodeLines<dim>::for_each_entry(const unsigned row, const Visit &visit) const
{
  const Epetra_CrsMatrix &matrix = system.matrix.trilinos_matrix();
  int n = 0;
  double *entries = nullptr;
  int *columns = nullptr;
  matrix.ExtractMyRowView(static_cast<int>(row), n, entries, columns);
  for (int k = 0; k < n; ++k)
    if (const int column =
            matrix.RowMap().LID(TrilinosWrappers::global_column_index(matrix, columns[k]));
        column >= 0)
      visit(column, entries[k]);
}

template <int dim>
NodeLines<dim>::NodeLines(const LinearSystem<dim> &system)
    : positions(system.dof_handler.n_locally_owned_dofs()), system(system), lines(positions.size())
{
  const IndexSet &owned = system.dof_handler.locally_owned_dofs();
  std::vector<double> degrees(positions.size(), 1.);
  std::vector<types::global_dof_index> indices;
  for (const auto &cell : system.dof_handler.active_cell_iterators())
  {
    if (!cell->is_locally_owned())
      continue;
    indices.resize(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(indices);
    for (unsigned i = 0; i < indices.size(); ++i)
      if (owned.is_element(indices[i]))
      {
        Point<dim> x;
        for (const unsigned v : cell->vertex_indices())
          x += cell->reference_cell().d_linear_shape_function(cell->get_fe().unit_support_point(i),
                                                              v) *
               cell->vertex(v);
        positions[owned.index_within_set(indices[i])] = x;
        degrees[owned.index_within_set(indices[i])] = cell->get_fe().degree;
      }
  }

  // On a cell that is not stretched, the nodes of the degree p are at least about 1 / p^2 of it
  // apart.
  hypercircle::internal::DisjointSets sets(positions.size());
  for (unsigned row = 0; row < positions.size(); ++row)
  {
    double reach = 0.;
    for_each_entry(row, [&](const int column, double /*entry*/)
                   { reach = std::max(reach, positions[row].distance(positions[column])); });
    reach *= 0.15 / (degrees[row] * degrees[row]);
    for_each_entry(row,
                   [&](const int column, double /*entry*/)
                   {
                     if (positions[row].distance(positions[column]) < reach)
                       sets.union_set(row, static_cast<unsigned>(column));
                   });
  }
  for (unsigned row = 0; row < lines.size(); ++row)
    lines[row] = sets.find_set(row);
}

template <int dim>
void NodeLines<dim>::write_blocks(Matrix &blocks) const
{
  const IndexSet &owned = system.dof_handler.locally_owned_dofs();
  const auto for_each_inner_entry = [&](const auto &visit)
  {
    for (unsigned row = 0; row < lines.size(); ++row)
      for_each_entry(row,
                     [&](const int column, const double entry)
                     {
                       if (lines[column] == lines[row])
                         visit(owned.nth_index_in_set(row), owned.nth_index_in_set(column), entry);
                     });
  };
  DynamicSparsityPattern pattern(owned);
  for_each_inner_entry([&](const auto i, const auto j, double /*entry*/) { pattern.add(i, j); });
  blocks.reinit(owned, owned, pattern, system.communicator);
  for_each_inner_entry([&](const auto i, const auto j, const double entry)
                       { blocks.add(i, j, entry); });
  blocks.compress(VectorOperation::add);
}

template <int dim>
bool NodeLines<dim>::write_constants(Matrix &columns) const
{
  const unsigned n_components = system.dof_handler.get_fe().n_components();
  std::vector<unsigned> sizes(lines.size());
  for (const unsigned line : lines)
    ++sizes[line];
  std::map<std::pair<unsigned, unsigned>, unsigned> numbers; // By line and component.
  for (unsigned row = 0; row < lines.size(); ++row)
    if (sizes[lines[row]] > n_components)
      numbers.try_emplace({lines[row], row % n_components}, numbers.size());
  const IndexSet own_columns = Utilities::MPI::create_ascending_partitioning(
      system.communicator, numbers.size())[Utilities::MPI::this_mpi_process(system.communicator)];
  if (own_columns.size() == 0)
    return false;

  const IndexSet &owned = system.dof_handler.locally_owned_dofs();
  const auto for_each_one = [&](const auto &visit)
  {
    for (unsigned row = 0; row < lines.size(); ++row)
      if (const auto number = numbers.find({lines[row], row % n_components});
          number != numbers.end())
        visit(owned.nth_index_in_set(row), own_columns.nth_index_in_set(number->second));
  };
  DynamicSparsityPattern pattern(owned.size(), own_columns.size(), owned);
  for_each_one([&](const auto i, const auto j) { pattern.add(i, j); });
  columns.reinit(owned, own_columns, pattern, system.communicator);
  for_each_one([&](const auto i, const auto j) { columns.add(i, j, 1.); });
  columns.compress(VectorOperation::add);
  return true;
}

template class NodeLines<2>;
template class NodeLines<3>;
} // namespace hypercircle::models
