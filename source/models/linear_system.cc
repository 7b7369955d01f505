#include "models/linear_system.h"

#include "core/compatibility.h"
#include "core/threads.h"

#include <hypercircle/adapt/conforming_constraints.h>
#include <hypercircle/core/collective.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
LinearSystem<dim>::LinearSystem(const DoFHandler<dim> &dof_handler)
    : dof_handler(dof_handler),
      communicator(hypercircle::internal::communicator_of(dof_handler.get_triangulation())),
      relevant(make_conforming_constraints(dof_handler, constraints))
{
}

template <int dim>
void LinearSystem<dim>::assemble(const std::function<Assembler()> &make_assembler)
{
  constraints.close();
  const IndexSet &rows = dof_handler.locally_owned_dofs();
  if (matrix.m() == 0)
  {
    DynamicSparsityPattern pattern(relevant);
    DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    SparsityTools::distribute_sparsity_pattern(pattern, rows, communicator, relevant);
    matrix.reinit(rows, rows, pattern, communicator);
  }
  else
    matrix = 0.;
  load.reinit(rows, communicator);
  volumes.reinit(rows, communicator);
  reaction = data_size = 0.;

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
    return [&, parts = std::move(parts)]
    {
      for (const CellSystem &part : parts)
      {
        constraints.distribute_local_to_global(part.matrix, part.load, part.indices, matrix, load);
        constraints.distribute_local_to_global(part.volumes, part.indices, volumes);
        data_size += part.data_size;
        reaction += part.reaction;
      }
    };
  };
  const std::size_t chunk_size = std::max(8U, 4096 / dof_handler.get_fe().n_dofs_per_cell());
  collectively(communicator,
               [&] { hypercircle::internal::for_each_chunk(cells.size(), chunk_size, work); });
  matrix.compress(VectorOperation::add);
  load.compress(VectorOperation::add);
  volumes.compress(VectorOperation::add);
  reaction = Utilities::MPI::sum(reaction, communicator);
  data_size = Utilities::MPI::sum(data_size, communicator);
}

template <int dim>
void LinearSystem<dim>::pin()
{
  types::global_dof_index node = dof_handler.n_dofs();
  for (const auto index : dof_handler.locally_owned_dofs())
    if (!constraints.is_constrained(index))
      node = std::min(node, index);
  const double stiffness = matrix.linfty_norm();
  if (node == Utilities::MPI::min(node, communicator))
    matrix.add(node, node, stiffness);
  matrix.compress(VectorOperation::add);
}

template struct LinearSystem<2>;
template struct LinearSystem<3>;
} // namespace hypercircle::models
