#include "models/discretization/linear_system.h"

#include "core/compatibility.h"
#include "core/parallel/threads.h"

#include <hypercircle/adapt/conforming_constraints.h>
#include <hypercircle/core/collective.h>
#include <hypercircle/core/exceptions.h>

#include <deal.II/dofs/dof_tools.h>

#include <deal.II/lac/sparsity_tools.h>

namespace hypercircle::models
{
using namespace dealii;

namespace
{
/// Its owned DoFs.
template <int dim>
IndexSet last_component(const DoFHandler<dim> &dof_handler)
{
  const unsigned n = dof_handler.get_fe().n_components();
  return n == 1 ? dof_handler.locally_owned_dofs()
                : DoFTools::extract_dofs(dof_handler, dof_handler.get_fe().component_mask(
                                                          FEValuesExtractors::Scalar(n - 1)));
}

/// Takes the columns of Dirichlet nodes out of the row sums.
void constrain_row_sums(const AffineConstraints<double> &constraints, CellSystem &part)
{
  for (unsigned j = 0; j < part.row_sums.size(); ++j)
    if (const auto *masters = constraints.get_constraint_entries(part.indices[j]))
    {
      double missing = 1.;
      for (const auto &master : *masters)
        missing -= master.second;
      for (unsigned i = 0; std::abs(missing) > 1e-10 && i < part.row_sums.size(); ++i)
        part.row_sums[i] -= missing * part.matrix(i, j);
    }
}
} // namespace

template <int dim>
LinearSystem<dim>::LinearSystem(const DoFHandler<dim> &dof_handler)
    : dof_handler(dof_handler),
      communicator(hypercircle::internal::communicator_of(dof_handler.get_triangulation()))
{
  if (!is_discontinuous())
  {
    relevant = make_conforming_constraints(dof_handler, constraints);
    return;
  }
  relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
  hypercircle::internal::reinit_constraints(constraints, dof_handler.locally_owned_dofs(),
                                            relevant);
}

template <int dim>
void LinearSystem<dim>::assemble(const std::function<Assembler()> &make_assembler,
                                 const std::function<void(DynamicSparsityPattern &)> &add_couplings)
{
  constraints.close();
  const IndexSet &rows = dof_handler.locally_owned_dofs();
  if (matrix.m() == 0)
  {
    DynamicSparsityPattern pattern(relevant);
    DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    if (add_couplings)
      add_couplings(pattern);
    SparsityTools::distribute_sparsity_pattern(pattern, rows, communicator, relevant);
    matrix.reinit(rows, rows, pattern, communicator);
  }
  else
    matrix = 0.;
  load.reinit(rows, communicator);
  volumes.reinit(rows, communicator);
  row_sums.reinit(rows, communicator);
  reaction = data_size = gradient_size = 0.;
  unsigned has_row_sums = 0;

  std::vector<Iterator> cells;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
      cells.push_back(cell);
  const auto work = [&](const std::size_t begin,
                        const std::size_t end) -> hypercircle::internal::Commit
  {
    const Assembler assembler = make_assembler();
    std::vector<CellSystem> parts;
    std::transform(cells.begin() + begin, cells.begin() + end, std::back_inserter(parts),
                   std::cref(assembler));
    for (CellSystem &part : parts)
      constrain_row_sums(constraints, part);
    return [&, parts = std::move(parts)]
    {
      for (const CellSystem &part : parts)
      {
        if (part.matrix.empty())
          constraints.distribute_local_to_global(part.load, part.indices, load);
        else
          constraints.distribute_local_to_global(part.matrix, part.load, part.indices, matrix,
                                                 load);
        for (const auto &[columns, block] : part.couplings)
          matrix.add(part.indices, columns, block);
        constraints.distribute_local_to_global(part.volumes, part.indices, volumes);
        has_row_sums = part.row_sums.size() > 0 ? 1 : 0;
        if (has_row_sums == 1)
          constraints.distribute_local_to_global(part.row_sums, part.indices, row_sums);
        data_size += part.data_size;
        reaction += part.reaction;
        gradient_size += part.gradient_size;
      }
    };
  };
  const std::size_t chunk_size = std::max(8U, 4096 / dof_handler.get_fe().n_dofs_per_cell());
  collectively(communicator,
               [&] { hypercircle::internal::for_each_chunk(cells.size(), chunk_size, work); });
  matrix.compress(VectorOperation::add);
  load.compress(VectorOperation::add);
  volumes.compress(VectorOperation::add);
  row_sums.compress(VectorOperation::add);
  if (Utilities::MPI::max(has_row_sums, communicator) == 0)
    row_sums.clear();
  reaction = Utilities::MPI::sum(reaction, communicator);
  data_size = Utilities::MPI::sum(data_size, communicator);
  gradient_size = Utilities::MPI::sum(gradient_size, communicator);
}

template <int dim>
void LinearSystem<dim>::pin()
{
  types::global_dof_index node = dof_handler.n_dofs();
  for (const auto index : last_component(dof_handler))
    if (!constraints.is_constrained(index))
      node = std::min(node, index);
  const double stiffness = matrix.linfty_norm();
  if (node == Utilities::MPI::min(node, communicator))
  {
    matrix.add(node, node, stiffness);
    if (row_sums.size() > 0)
      row_sums.begin()[dof_handler.locally_owned_dofs().index_within_set(node)] += stiffness;
  }
  matrix.compress(VectorOperation::add);
}

template <int dim>
void LinearSystem<dim>::balance(const double size, const std::string &complaint)
{
  double sum = 0.;
  for (const auto index : last_component(dof_handler))
    sum += std::as_const(load)[index];
  sum = Utilities::MPI::sum(sum, communicator);
  // A small imbalance is quadrature error. Whether it is more, the bounds check accurately.
  AssertThrow(std::abs(sum) <= 0.2 * size, InvalidInput(complaint));
  load.add(-sum / (volumes.mean_value() * volumes.size()), volumes);
}

template <int dim>
void LinearSystem<dim>::remove_mean(DistributedVector &solution) const
{
  const double mean = (solution * volumes) / (volumes.mean_value() * volumes.size());
  for (const auto index : last_component(dof_handler))
    solution.begin()[dof_handler.locally_owned_dofs().index_within_set(index)] -= mean;
}

template struct LinearSystem<2>;
template struct LinearSystem<3>;
} // namespace hypercircle::models
