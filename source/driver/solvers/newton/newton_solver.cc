#include "driver/solvers/newton/newton_solver.h"

#include "core/parallel/stopwatch.h"
#include "driver/solvers/discretization/direct_solver.h"
#include "driver/solvers/discretization/dirichlet_constraints.h"
#include "driver/solvers/discretization/linear_system.h"
#include "driver/solvers/discretization/roller_constraints.h"
#include "driver/solvers/newton/law_cell.h"

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
hp::FECollection<dim> make_system(const Triangulation<dim> &mesh, const Law<dim> &law,
                                  const Discretization &choices)
{
  const auto scalar = [&](const unsigned degree, const Family family) {
    return make_elements(mesh, {degree, 1, 0., family})[0].clone();
  };
  const bool is_lagrange = choices.family == Family::lagrange;
  const auto first = scalar(choices.degree, Family::lagrange);
  if (law.unknowns == Unknowns::scalar)
    return hp::FECollection<dim>(*first);

  if (is_lagrange && !law.has_pressure())
    return as_vectors(make_elements(mesh, choices), dim);
  const auto last =
      scalar(choices.degree, is_lagrange ? Family::lagrange : Family::crouzeix_raviart);
  if (!law.has_pressure())
    return hp::FECollection<dim>(FESystem<dim>(*first, dim - 1, *last, 1));
  const auto pressure =
      is_lagrange ? scalar(choices.degree - 1, Family::lagrange) : FE_SimplexDGP<dim>(0).clone();
  return hp::FECollection<dim>(FESystem<dim>(*first, dim - 1, *last, 1, *pressure, 1));
}

template <int dim>
void constrain_to_supports(const Mapping<dim> &mapping, const Law<dim> &law,
                           LinearSystem<dim> &system)
{
  constrain_to_boundary_values(mapping, law.free_ids(), law.dirichlet_value, system);
  constrain_to_rollers(mapping, law.rollers, system);
}

template <int dim>
NewtonSolver<dim>::NewtonSolver(Triangulation<dim> &mesh, const Law<dim> &law,
                                const Discretization &choices)
    : Solver<dim>(mesh, make_system(mesh, law, choices), choices), law(law)
{
}

template <int dim>
std::vector<std::string> NewtonSolver<dim>::component_names() const
{
  std::vector<std::string> names(law.n_rows(), "solution");
  if (law.has_pressure())
    names.emplace_back("pressure");
  return names;
}

template <int dim>
void NewtonSolver<dim>::constrain(LinearSystem<dim> &system)
{
  constrain_to_supports(*mapping, law, system);
  system.constraints.close();
  system.constraints.distribute(owned);
  for (const auto index : system.relevant)
    if (system.constraints.is_inhomogeneously_constrained(index))
      system.constraints.set_inhomogeneity(index, 0.);
}

template <int dim>
void NewtonSolver<dim>::assemble(LinearSystem<dim> &system, const bool is_linear,
                                 const bool with_matrix)
{
  const internal::Stopwatch stopwatch;
  ghosted = owned;
  const double range = owned.max() - owned.min();
  const Linearization at{ghosted, is_linear, with_matrix,
                         1e-5 * (range > 0. ? range / diameter : 1.)};
  system.assemble(
      [&]() -> typename LinearSystem<dim>::Assembler
      {
        const auto cells = std::make_shared<Assemblers<dim, LawCell<dim>, Law<dim>>>(
            *mapping, law, discretization);
        return [&at, cells](const auto &cell) { return cells->of(cell).assemble(cell, at); };
      });
  const std::vector<bool> loose = system.loose_bodies(law.free_ids());
  for (unsigned body = 0; body < loose.size(); ++body)
    AssertThrow(!loose[body],
                InvalidInput(system.bodies.about(
                    body, "This model needs a Dirichlet boundary or a reaction. Take an id out of "
                          "Problem/Neumann ids.")));
  if (with_matrix && law.has_pressure())
  {
    std::vector<bool> enclosed =
        system.bodies.have_face([&](const unsigned id) { return law.neumann_ids.count(id) > 0; });
    enclosed.flip();
    system.pin(enclosed);
    system.balance(system.gradient_sizes,
                   "Without a Neumann boundary, as much must flow out as flows in, and with this "
                   "Problem/Dirichlet value it does not.");
  }
  report.assemble_seconds += stopwatch.seconds(communicator);
}

template <int dim>
DistributedVector NewtonSolver<dim>::obstacle_at_nodes(const LinearSystem<dim> &system) const
{
  DistributedVector heights(owned);
  const IndexSet &rows = dof_handler.locally_owned_dofs();
  std::vector<types::global_dof_index> indices(dof_handler.get_fe().n_dofs_per_cell());
  const auto read = [&](const typename Solver<dim>::Iterator &cell)
  {
    cell->get_dof_indices(indices);
    for (unsigned i = 0; i < indices.size(); ++i)
      if (rows.is_element(indices[i]))
      {
        const double height = heights.begin()[rows.index_within_set(indices[i])] = (*law.obstacle)(
            {mapping->transform_unit_to_real_cell(cell, cell->get_fe().unit_support_point(i)),
             cell->material_id(),
             0,
             {}});
        const auto *masters = system.constraints.get_constraint_entries(indices[i]);
        AssertThrow(
            masters == nullptr || !masters->empty() ||
                owned[indices[i]] >= height - 1e-12 * (1. + std::abs(height)),
            InvalidInput(
                "Problem/Dirichlet value lies below Problem/Obstacle, so there is no solution."));
      }
  };
  collectively(communicator,
               [&]
               {
                 for (const auto &cell : dof_handler.active_cell_iterators())
                   if (cell->is_locally_owned())
                     read(cell);
               });
  return heights;
}

template <int dim>
void NewtonSolver<dim>::hold_contact(LinearSystem<dim> &system,
                                     const DistributedVector &heights) const
{
  std::vector<types::global_dof_index> contact;
  std::vector<double> diagonal;
  std::size_t i = 0;
  for (const auto index : dof_handler.locally_owned_dofs())
  {
    const double stiffness = system.matrix.diag_element(index);
    const double lift = stiffness * (heights.begin()[i] - owned.begin()[i]);
    if (!system.constraints.is_constrained(index) && lift > system.load.begin()[i])
    {
      contact.push_back(index);
      diagonal.push_back(stiffness);
      system.load.begin()[i] = lift;
    }
    ++i;
  }
  system.matrix.clear_rows(contact);
  for (std::size_t k = 0; k < contact.size(); ++k)
    system.matrix.add(contact[k], contact[k], diagonal[k]);
  system.matrix.compress(VectorOperation::add);
}

template <int dim>
DistributedVector NewtonSolver<dim>::direction(LinearSystem<dim> &system) const
{
  DistributedVector change =
      DirectSolver(
          system.matrix,
          law.has_pressure()
              ? "The mesh is too coarse to determine the pressure. Raise Mesh/Global refinements."
              : "The material has lost its stiffness somewhere, or its constants differ by too "
                "many digits.")
          .solve(system.load);
  system.constraints.distribute(change);
  return change;
}

template <int dim>
void NewtonSolver<dim>::search(LinearSystem<dim> &system, const DistributedVector &change)
{
  // The energy is convex, so its slope along the line rises. Each end has a step and the slope
  // there.
  const double first = -(system.load * change);
  std::array<double, 2> low = {0., first};
  std::array<double, 2> high = {1., 0.};
  const DistributedVector start(owned);
  double step = 1.;
  for (unsigned trial = 0; trial < 60; ++trial)
  {
    owned = start;
    owned.add(step, change);
    assemble(system, false, false);
    const double slope = -(system.load * change);
    if (std::abs(slope) <= 0.2 * std::abs(first) || (step == 1. && slope < 0.) || !(first < 0.))
      return;
    (slope < 0. ? low : high) = {step, slope};
    const double share = std::isfinite(high[1]) ? low[1] / (low[1] - high[1]) : 0.;
    step = low[0] + std::clamp(share, 0.1, 0.9) * (high[0] - low[0]);
  }
}

template <int dim>
SolveReport NewtonSolver<dim>::solve(const typename Solver<dim>::Announce &announce)
{
  report = {};
  const internal::Stopwatch stopwatch;
  announce("solving");
  LinearSystem<dim> system(dof_handler);
  const auto box = GridTools::compute_bounding_box(triangulation).get_boundary_points();
  diameter = Utilities::MPI::max(box.first.distance(box.second), communicator);
  const bool is_fresh = owned.all_zero();
  constrain(system);
  const DistributedVector heights = law.obstacle ? obstacle_at_nodes(system) : DistributedVector();
  if (law.is_linear || is_fresh)
  {
    assemble(system, true, true);
    AssertThrow(std::isfinite(system.load.l2_norm()),
                InvalidInput("The data are too large: their squares overflow."));
    owned += direction(system);
    ++report.iterations;
  }
  while (!law.is_linear)
  {
    assemble(system, false, true);
    if (law.obstacle)
      hold_contact(system, heights);
    const double residual = system.load.l1_norm();
    AssertThrow(std::isfinite(residual),
                Error("Newton's method diverged: the residual overflows after " +
                      std::to_string(report.iterations) + " steps. Lower the loads."));
    if (residual <= discretization.solver_tolerance *
                        std::accumulate(system.data_sizes.begin(), system.data_sizes.end(), 0.))
      break;
    AssertThrow(report.iterations < discretization.max_newton_steps,
                Error("Newton's method did not converge in " + std::to_string(report.iterations) +
                      " steps. Raise Solver/Max Newton steps or Solver/Tolerance."));
    const DistributedVector change = direction(system);
    ++report.iterations;
    // The residual cannot fall below the rounding of the solution.
    const bool is_last = change.linfty_norm() <= 1e-13 * owned.linfty_norm();
    if (law.obstacle || is_last)
      owned += change;
    else
      search(system, change);
    if (is_last)
      break;
  }
  system.remove_mean(owned);
  this->publish();
  report.solve_seconds = stopwatch.seconds(communicator) - report.assemble_seconds;
  return report;
}

template hp::FECollection<2> make_system(const Triangulation<2> &, const Law<2> &,
                                         const Discretization &);
template hp::FECollection<3> make_system(const Triangulation<3> &, const Law<3> &,
                                         const Discretization &);
template void constrain_to_supports(const Mapping<2> &, const Law<2> &, LinearSystem<2> &);
template void constrain_to_supports(const Mapping<3> &, const Law<3> &, LinearSystem<3> &);
template class NewtonSolver<2>;
template class NewtonSolver<3>;
} // namespace hypercircle::models
