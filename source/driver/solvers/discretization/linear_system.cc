#include "driver/solvers/discretization/linear_system.h"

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
/// The owned DoFs that are 1 if the last component is.
template <int dim>
IndexSet last_component(const DoFHandler<dim> &dof_handler)
{
  const FiniteElement<dim> &fe = dof_handler.get_fe();
  const unsigned n = fe.n_components();
  if (n == 1)
    return dof_handler.locally_owned_dofs();
  if (fe.has_support_points())
    return DoFTools::extract_dofs(dof_handler,
                                  fe.component_mask(FEValuesExtractors::Scalar(n - 1)));
  // The first function of FE_DGP is the constant.
  IndexSet result(dof_handler.n_dofs());
  std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      cell->get_dof_indices(indices);
      result.add_index(indices[fe.component_to_system_index(n - 1, 0)]);
    }
  return result;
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
      communicator(hypercircle::internal::communicator_of(dof_handler.get_triangulation())),
      bodies(dof_handler.get_triangulation()), body_of_row(dof_handler.n_locally_owned_dofs())
{
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  std::vector<types::global_dof_index> indices;
  for (auto cell = dof_handler.begin_active(); bodies.size() > 1 && cell != dof_handler.end();
       ++cell)
    if (cell->is_locally_owned())
    {
      indices.resize(cell->get_fe().n_dofs_per_cell());
      cell->get_dof_indices(indices);
      for (const auto index : indices)
        if (owned.is_element(index))
          body_of_row[owned.index_within_set(index)] = bodies.of(cell);
    }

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
  reactions = data_sizes = gradient_sizes = std::vector<double>(bodies.size());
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
    {
      constrain_row_sums(constraints, part);
      // A given value loads the body too.
      for (unsigned i = 0; i < part.matrix.m(); ++i)
        part.data_size +=
            std::abs(constraints.get_inhomogeneity(part.indices[i]) * part.matrix(i, i));
    }
    return [&, begin, parts = std::move(parts)]
    {
      auto cell = cells.begin() + begin;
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
        const unsigned body = bodies.of(*cell++);
        data_sizes[body] += part.data_size;
        reactions[body] += part.reaction;
        gradient_sizes[body] += part.gradient_size;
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
  for (std::vector<double> *sums : {&reactions, &data_sizes, &gradient_sizes})
    Utilities::MPI::sum(*sums, communicator, *sums);
}

template <int dim>
std::vector<bool>
LinearSystem<dim>::loose_bodies(const std::set<types::boundary_id> &free_ids) const
{
  std::vector<bool> result =
      bodies.have_face([&](const unsigned id) { return free_ids.count(id) == 0; });
  for (unsigned body = 0; body < bodies.size(); ++body)
    result[body] = !result[body] && reactions[body] == 0.;
  return result;
}

template <int dim>
std::vector<double> LinearSystem<dim>::products(const DistributedVector &a,
                                                const DistributedVector &b) const
{
  std::vector<double> sums(bodies.size());
  for (std::size_t row = 0; row < body_of_row.size(); ++row)
    sums[body_of_row[row]] += a.begin()[row] * b.begin()[row];
  Utilities::MPI::sum(sums, communicator, sums);
  return sums;
}

template <int dim>
void LinearSystem<dim>::add_by_body(const std::vector<double> &factors,
                                    const DistributedVector &source,
                                    DistributedVector &target) const
{
  for (std::size_t row = 0; row < body_of_row.size(); ++row)
    target.begin()[row] += factors[body_of_row[row]] * source.begin()[row];
}

template <int dim>
std::vector<std::optional<unsigned>>
LinearSystem<dim>::greatest_rows(const DistributedVector &vector) const
{
  std::vector<std::optional<unsigned>> rows(bodies.size());
  std::vector<double> own(bodies.size());
  for (unsigned row = 0; row < body_of_row.size(); ++row)
    if (const unsigned body = body_of_row[row]; std::abs(vector.begin()[row]) > own[body])
      std::tie(rows[body], own[body]) = std::pair(row, std::abs(vector.begin()[row]));
  std::vector<double> greatest(own.size());
  Utilities::MPI::max(own, communicator, greatest);

  const unsigned rank = Utilities::MPI::this_mpi_process(communicator);
  std::vector<unsigned> first_ranks(own.size());
  for (unsigned body = 0; body < bodies.size(); ++body)
    first_ranks[body] = own[body] == greatest[body] ? rank : numbers::invalid_unsigned_int;
  Utilities::MPI::min(first_ranks, communicator, first_ranks);
  for (unsigned body = 0; body < bodies.size(); ++body)
    if (first_ranks[body] != rank)
      rows[body].reset();
  return rows;
}

template <int dim>
void LinearSystem<dim>::set_floating(const std::vector<bool> &floating)
{
  if (std::count(floating.begin(), floating.end(), true) == 0)
    return;
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  constants.reinit(owned, communicator);
  for (const auto index : last_component(dof_handler))
    if (const auto row = owned.index_within_set(index); floating[body_of_row[row]])
      constants.begin()[row] = 1.;
}

template <int dim>
void LinearSystem<dim>::pin(const std::vector<bool> &floating)
{
  set_floating(floating);
  if (!is_pinned())
    return;
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  DistributedVector candidates = constants;
  constraints.set_zero(candidates);
  const double stiffness = matrix.linfty_norm();
  for (const std::optional<unsigned> &row : greatest_rows(candidates))
    if (row)
    {
      matrix.add(owned.nth_index_in_set(*row), owned.nth_index_in_set(*row), stiffness);
      if (row_sums.size() > 0)
        row_sums.begin()[*row] += stiffness;
    }
  matrix.compress(VectorOperation::add);
}

template <int dim>
void LinearSystem<dim>::balance(const std::vector<double> &sizes, const std::string &complaint)
{
  if (!is_pinned())
    return;
  std::vector<double> sums = products(load, constants);
  const std::vector<double> measures = products(volumes, constants);
  for (unsigned body = 0; body < bodies.size(); ++body)
  {
    // A small imbalance is quadrature error. Whether it is more, the bounds check accurately.
    AssertThrow(std::abs(sums[body]) <= 0.2 * sizes[body],
                InvalidInput(bodies.about(body, complaint)));
    sums[body] = measures[body] > 0. ? -sums[body] / measures[body] : 0.;
  }
  add_by_body(sums, volumes, load);
}

template <int dim>
void LinearSystem<dim>::remove_mean(DistributedVector &solution) const
{
  if (!is_pinned())
    return;
  std::vector<double> means = products(solution, volumes);
  const std::vector<double> measures = products(volumes, constants);
  for (unsigned body = 0; body < bodies.size(); ++body)
    means[body] = measures[body] > 0. ? -means[body] / measures[body] : 0.;
  add_by_body(means, constants, solution);
}

template struct LinearSystem<2>;
template struct LinearSystem<3>;
} // namespace hypercircle::models
