#include "driver/solvers/discretization/degree_multigrid.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>

#include <Epetra_MultiVector.h>
#include <Teuchos_ParameterList.hpp>

namespace hypercircle::models
{
using namespace dealii;

namespace
{
using Index = types::global_dof_index;
using Row = std::vector<std::pair<Index, double>>;

/// A combination of DoFs, in terms of those that are not constrained.
Row resolve(const AffineConstraints<double> &constraints, const std::vector<Index> &sources,
            const double *weights)
{
  Row row;
  for (unsigned j = 0; j < sources.size(); ++j)
    if (std::abs(weights[j]) < 1e-12)
      continue;
    else if (const auto *masters = constraints.get_constraint_entries(sources[j]))
      for (const auto &[master, share] : *masters)
        row.emplace_back(master, share * weights[j]);
    else
      row.emplace_back(sources[j], weights[j]);
  return row;
}
} // namespace

template <int dim>
DegreeMultigrid<dim>::DegreeMultigrid(const LinearSystem<dim> &system,
                                      const std::function<void(LinearSystem<dim> &)> &assemble,
                                      const Modes &modes)
    : is_stretched(NodeLines<dim>::has_stretched_cells(system)), system(system)
{
  unsigned highest = 0;
  for (const auto &cell : system.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
      highest = std::max(highest, cell->get_fe().degree);
  highest = Utilities::MPI::max(highest, system.communicator);
  const auto lines = is_stretched ? std::make_unique<NodeLines<dim>>(system) : nullptr;
  if (highest == 1 && !system.is_discontinuous())
  {
    initialize_algebraic(modes ? modes(system) : std::vector<DistributedVector>(), lines.get());
    if (!lines || !lines->write_constants(prolongation))
      return;
    Matrix image;
    system.matrix.mmult(image, prolongation);
    prolongation.Tmmult(of_lines, image);
    line_solver.emplace(of_lines, "The cells are stretched too far for the digits of a double.");
  }
  else
  {
    initialize_smoother(lines.get());
    distribute_coarse_dofs(system.is_discontinuous() ? highest : (highest + 1) / 2);
    assemble(coarse.emplace(coarse_dofs));
    make_prolongation();
    next = std::make_unique<DegreeMultigrid>(*coarse, assemble, modes);
  }
  defect.reinit(system.load);
  coarse_defect.reinit(prolongation.locally_owned_domain_indices(), system.communicator);
  correction.reinit(coarse_defect);
}

template <int dim>
void DegreeMultigrid<dim>::initialize_smoother(const NodeLines<dim> *lines)
{
  typename decltype(smoother)::AdditionalData settings(3, 12., 12);
  if (lines != nullptr)
  {
    lines->write_blocks(of_lines);
    const auto blocks = std::make_shared<TrilinosWrappers::PreconditionBlockwiseDirect>();
    blocks->initialize(of_lines);
    settings.preconditioner = blocks;
  }
  else
  {
    const auto jacobi = std::make_shared<TrilinosWrappers::PreconditionJacobi>();
    jacobi->initialize(system.matrix);
    settings.preconditioner = jacobi;
  }
  smoother.initialize(system.matrix, settings);
}

template <int dim>
void DegreeMultigrid<dim>::initialize_algebraic(const std::vector<DistributedVector> &modes,
                                                const NodeLines<dim> *lines)
{
  Teuchos::ParameterList parameters;
  std::unique_ptr<Epetra_MultiVector> constants;
  TrilinosWrappers::PreconditionAMG::AdditionalData().set_parameters(parameters, constants,
                                                                     system.matrix);
  if (!modes.empty())
  {
    for (const DistributedVector &mode : modes)
      null_space.insert(null_space.end(), mode.begin(), mode.end());
    null_space.push_back(0.); // A rank without rows needs an address too.
    parameters.set("PDE equations", static_cast<int>(system.dof_handler.get_fe().n_components()));
    parameters.set("null space: type", "pre-computed");
    parameters.set("null space: dimension", static_cast<int>(modes.size()));
    parameters.set("null space: vectors", null_space.data());
  }
  // The entries of the matrix do not show in which direction a stretched cell couples its nodes
  // strongly. Their distances do.
  if (lines != nullptr)
  {
    const std::size_t stride = system.dof_handler.get_fe().n_components();
    const std::size_t n_nodes = lines->positions.size() / stride;
    coordinates.resize(dim * n_nodes + 1); // A rank without rows needs an address too.
    for (unsigned d = 0; d < dim; ++d)
    {
      for (std::size_t node = 0; node < n_nodes; ++node)
        coordinates[d * n_nodes + node] = lines->positions[node * stride][d];
      parameters.set(std::string(1, "xyz"[d]) + "-coordinates", &coordinates[d * n_nodes]);
    }
    parameters.set("aggregation: aux: enable", true);
    parameters.set("aggregation: aux: threshold", 0.05);
    parameters.set("aggregation: aux: max levels", 20);
    parameters.set("aggregation: threshold", 0.);
    parameters.set("max levels", 20);
  }
  algebraic.initialize(system.matrix, parameters);
}

template <int dim>
void DegreeMultigrid<dim>::distribute_coarse_dofs(const unsigned cap)
{
  const Triangulation<dim> &triangulation = system.dof_handler.get_triangulation();
  Discretization degrees{std::min(system.dof_handler.get_fe(0).degree, cap)};
  degrees.max_degree = cap;
  coarse_dofs.reinit(triangulation);
  auto twin = coarse_dofs.begin_active();
  for (const auto &cell : system.dof_handler.active_cell_iterators())
  {
    if (cell->is_locally_owned())
      twin->set_active_fe_index(std::min(cell->get_fe().degree, cap) - degrees.degree);
    ++twin;
  }
  const hp::FECollection<dim> scalars = make_elements(triangulation, degrees);
  const unsigned n = system.dof_handler.get_fe().n_components();
  distribute_in_order(coarse_dofs, n == 1 ? scalars : as_vectors(scalars, n));
}

template <int dim>
void DegreeMultigrid<dim>::make_prolongation()
{

  const IndexSet &owned = system.dof_handler.locally_owned_dofs();
  std::map<unsigned, FullMatrix<double>> interpolations;
  std::vector<Row> rows(owned.n_elements());
  std::vector<Index> indices, sources;
  auto twin = coarse_dofs.begin_active();
  for (auto cell = system.dof_handler.begin_active(); cell != system.dof_handler.end();
       ++cell, ++twin)
  {
    if (!cell->is_locally_owned())
      continue;
    indices.resize(cell->get_fe().n_dofs_per_cell());
    sources.resize(twin->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(indices);
    twin->get_dof_indices(sources);
    const auto [known, is_new] =
        interpolations.try_emplace(cell->active_fe_index(), indices.size(), sources.size());
    FullMatrix<double> &weights = known->second;
    for (unsigned i = 0; is_new && i < indices.size(); ++i)
      for (unsigned j = 0; j < sources.size(); ++j)
        if (cell->get_fe().system_to_component_index(i).first ==
            twin->get_fe().system_to_component_index(j).first)
          weights(i, j) = twin->get_fe().shape_value(j, cell->get_fe().unit_support_point(i));

    for (unsigned i = 0; i < indices.size(); ++i)
      if (owned.is_element(indices[i]) && !system.constraints.is_constrained(indices[i]) &&
          rows[owned.index_within_set(indices[i])].empty())
        rows[owned.index_within_set(indices[i])] =
            resolve(coarse->constraints, sources, &weights(i, 0));
  }

  DynamicSparsityPattern pattern(owned.size(), coarse_dofs.n_dofs(), owned);
  auto row = rows.begin();
  for (const Index index : owned)
    for (const auto &entry : *row++)
      pattern.add(index, entry.first);
  prolongation.reinit(owned, coarse_dofs.locally_owned_dofs(), pattern, system.communicator);
  row = rows.begin();
  std::vector<double> values;
  for (const Index index : owned)
  {
    sources.clear();
    values.clear();
    for (const auto &[source, weight] : *row++)
    {
      sources.push_back(source);
      values.push_back(weight);
    }
    if (!sources.empty())
      prolongation.add(index, sources, values);
  }
  prolongation.compress(VectorOperation::add);
}

template <int dim>
void DegreeMultigrid<dim>::correct(DistributedVector &result,
                                   const DistributedVector &residual) const
{
  system.matrix.vmult(defect, result);
  defect.sadd(-1., residual);
  prolongation.Tvmult(coarse_defect, defect);
  if (line_solver)
    line_solver->vmult(correction, coarse_defect);
  else
    next->vmult(correction, coarse_defect);
  prolongation.vmult_add(result, correction);
}

template <int dim>
void DegreeMultigrid<dim>::vmult(DistributedVector &result, const DistributedVector &residual) const
{
  if (next)
  {
    smoother.vmult(result, residual);
    correct(result, residual);
    smoother.step(result, residual);
  }
  else if (line_solver)
  {
    correct(result = 0., residual);
    system.matrix.vmult(defect, result);
    defect.sadd(-1., residual);
    DistributedVector change(defect);
    algebraic.vmult(change, defect);
    correct(result += change, residual);
  }
  else
    algebraic.vmult(result, residual);
}

template class DegreeMultigrid<2>;
template class DegreeMultigrid<3>;
} // namespace hypercircle::models
