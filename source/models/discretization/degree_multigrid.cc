#include "models/discretization/degree_multigrid.h"

#include "models/discretization/difference_form.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/solver_gmres.h>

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

/// For each row, how far its diagonal entry lies above 1e5 times the least, or else 1.
template <int dim>
DistributedVector excess_stiffness(const LinearSystem<dim> &system)
{
  DistributedVector excess(system.load);
  double least = std::numeric_limits<double>::max();
  double *entry = excess.begin();
  for (const Index index : system.dof_handler.locally_owned_dofs())
  {
    *entry = system.constraints.is_constrained(index) ? 0. : system.matrix.diag_element(index);
    least = *entry > 0. ? std::min(least, *entry) : least;
    ++entry;
  }
  least = Utilities::MPI::min(least, system.communicator);
  for (double &value : excess)
    value = std::max(1., value / least / 1e5);
  return excess;
}
} // namespace

template <int dim>
DegreeMultigrid<dim>::DegreeMultigrid(const LinearSystem<dim> &system,
                                      const std::function<void(LinearSystem<dim> &)> &assemble,
                                      const Modes &modes)
    : system(system)
{
  unsigned highest = 0;
  for (const auto &cell : system.dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
      highest = std::max(highest, cell->get_fe().degree);
  highest = Utilities::MPI::max(highest, system.communicator);
  if (highest == 1 && !system.is_discontinuous())
  {
    if (modes)
      initialize_algebraic(modes(system));
    else
      algebraic.initialize(system.matrix);
    return;
  }

  typename decltype(smoother)::AdditionalData settings(3, 12., 12);
  settings.preconditioner = std::make_shared<Jacobi>();
  settings.preconditioner->initialize(system.matrix);
  smoother.initialize(system.matrix, settings);

  distribute_coarse_dofs(system.is_discontinuous() ? highest : (highest + 1) / 2);
  assemble(coarse.emplace(coarse_dofs));
  make_prolongation();
  next = std::make_unique<DegreeMultigrid>(*coarse, assemble, modes);
  defect.reinit(system.load);
  coarse_defect.reinit(coarse->load);
  correction.reinit(coarse->load);
}

template <int dim>
void DegreeMultigrid<dim>::initialize_algebraic(const std::vector<DistributedVector> &modes)
{
  for (const DistributedVector &mode : modes)
    null_space.insert(null_space.end(), mode.begin(), mode.end());
  null_space.push_back(0.); // A rank without rows needs an address too.
  Teuchos::ParameterList parameters;
  std::unique_ptr<Epetra_MultiVector> constants;
  TrilinosWrappers::PreconditionAMG::AdditionalData().set_parameters(parameters, constants,
                                                                     system.matrix);
  parameters.set("PDE equations", static_cast<int>(system.dof_handler.get_fe().n_components()));
  parameters.set("null space: type", "pre-computed");
  parameters.set("null space: dimension", static_cast<int>(modes.size()));
  parameters.set("null space: vectors", null_space.data());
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
  distribute_in_order(coarse_dofs,
                      n == 1 ? scalars : hp::FECollection<dim>(FESystem<dim>(scalars[0], n)));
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
void DegreeMultigrid<dim>::vmult(DistributedVector &result, const DistributedVector &residual) const
{
  if (!next)
  {
    algebraic.vmult(result, residual);
    return;
  }
  smoother.vmult(result, residual);
  system.matrix.vmult(defect, result);
  defect.sadd(-1., residual);
  prolongation.Tvmult(coarse_defect, defect);
  next->vmult(correction, coarse_defect);
  prolongation.vmult_add(result, correction);
  smoother.step(result, residual);
}

template <int dim>
unsigned iterate(const LinearSystem<dim> &system,
                 const std::function<const DegreeMultigrid<dim> &()> &multigrid,
                 const Iteration &method, DistributedVector &unknowns)
{
  const double largest = system.load.linfty_norm();
  AssertThrow(std::isfinite(largest), InvalidInput("The data are too large: the load overflows."));
  if (largest < std::numeric_limits<double>::min())
  {
    unknowns = 0.;
    return 0;
  }

  system.constraints.set_zero(unknowns);

  // The solver sees a load whose squares fit a double. A start far from the solution is of no use.
  const double unit = std::ldexp(1., std::ilogb(largest));
  DistributedVector load = system.load;
  load /= unit;
  DistributedVector image(load);
  system.matrix.vmult(image, unknowns);
  if (image.linfty_norm() <= 1e6 * largest)
    unknowns /= unit;
  else
    unknowns = 0.;
  // The load that a good conductor takes from its Dirichlet values must not set the tolerance.
  const bool has_row_sums = method.is_symmetric && system.row_sums.size() > 0;
  const DistributedVector excess = has_row_sums ? excess_stiffness(system) : DistributedVector();
  const bool has_contrast = has_row_sums && excess.linfty_norm() > 1.;
  image = load;
  if (has_contrast)
    std::transform(load.begin(), load.end(), excess.begin(), image.begin(), std::divides<>());
  SolverControl control(method.patience.value_or(10000), method.tolerance * image.l2_norm(), false,
                        false);
  try
  {
    if (!method.is_symmetric)
      SolverGMRES<DistributedVector>(control,
                                     SolverGMRES<DistributedVector>::AdditionalData(60, true))
          .solve(system.matrix, unknowns, load, multigrid());
    else if (has_contrast)
      SolverCG<DistributedVector>(control).solve(DifferenceForm(system.matrix, system.row_sums),
                                                 unknowns, load, multigrid());
    else
      SolverCG<DistributedVector>(control).solve(system.matrix, unknowns, load, multigrid());
  }
  catch (const SolverControl::NoConvergence &)
  {
    AssertThrow(method.patience.has_value(),
                Error("The solver did not converge in " + std::to_string(control.last_step()) +
                      " steps. Raise Solver/Tolerance."));

    unknowns = solve_directly(system.matrix, load);
  }
  unknowns *= unit;
  return control.last_step();
}

template unsigned iterate(const LinearSystem<2> &,
                          const std::function<const DegreeMultigrid<2> &()> &, const Iteration &,
                          DistributedVector &);
template unsigned iterate(const LinearSystem<3> &,
                          const std::function<const DegreeMultigrid<3> &()> &, const Iteration &,
                          DistributedVector &);
template class DegreeMultigrid<2>;
template class DegreeMultigrid<3>;
} // namespace hypercircle::models
