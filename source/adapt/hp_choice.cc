#include <hypercircle/adapt/hp_choice.h>

#include "adapt/shared_flags.h"
#include "bounds/call.h"
#include "core/floating_point.h"
#include "extraction/fields/dof_values.h"
#include "integration/rules/cell_rules.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/hp/refinement.h>

namespace hypercircle
{
using namespace internal;

namespace
{
/// |||u_h - Pi u_h|||^2 on each owned cell, where Pi is the projection onto one degree less.
std::vector<double> energies_of_highest_degree(const Mesh &mesh, const Row &row)
{
  FEField highest = row.solution;
  const auto work = [&](const CellRule &rule, const Indices &cells)
  {
    const Space &nodal = highest.spaces[rule.degree];
    const Space modal = Space::modal(mesh.kind, rule.degree);
    const Rule gauss = modal.gauss(rule.n_points);
    const TensorProduct to_modes = modal.integrals(gauss) * nodal.values(gauss);
    const TensorProduct to_nodes = modal.values(nodal.nodes());
    const Indices lower = modal.places_of(Space::modal(mesh.kind, rule.degree - 1));
    LaneVector nodes(nodal.size());
    LaneVector modes(modal.size());
    for (const Batch &batch : batches(cells))
    {
      highest.values.gather(batch, nodes.data());
      subtract_first(nodes.data(), nodes.size());
      to_modes.apply(nodes.data(), modes.data());
      for (const unsigned i : lower)
        modes[i] = 0.;
      to_nodes.apply(modes.data(), nodes.data());
      highest.values.scatter(batch, nodes.data());
    }
  };
  for_each_degree(mesh, 1, work);
  CellRules rules(mesh, row.solution, row.problem, 2, {}, RuleDemands::without_load());
  return energies(rules, highest);
}

/// deal.II would raise a family that is to be coarsened by what one rank happens to see of it.
template <int dim>
void limit_degree_steps(const dealii::DoFHandler<dim> &dof_handler, const unsigned element)
{
  std::vector<typename dealii::DoFHandler<dim>::active_cell_iterator> to_coarsen;
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->coarsen_flag_set())
      to_coarsen.emplace_back(cell)->clear_coarsen_flag();
  dealii::hp::Refinement::limit_p_level_difference(dof_handler, 1, element);
  for (const auto &cell : to_coarsen)
    cell->set_coarsen_flag();
}

/// A function with the indicators of its error, and the unit in which both count.
template <int dim>
struct Judged
{
  const Solution<dim> &solution;
  const dealii::Vector<double> &indicators;
  double unit;
};

template <int dim>
void choose(const std::vector<Judged<dim>> &functions, const AnyProblem<dim> &problem,
            const double theta)
{
  const Solution<dim> &solution = functions[0].solution;
  const dealii::DoFHandler<dim> &dof_handler = solution.dof_handler;
  const Elements<dim> elements(solution);
  const StatedEquation<dim> &equation = StatedEquation<dim>::of(problem);
  equation.check_for_bound();
  const Solution<dim> first_row = equation.unknown_of_row(solution, 0);
  const Elements<dim> of_row(first_row);
  AssertThrow(of_row.family == ElementFamily::lagrange,
              InvalidInput("The choice between h and p needs continuous Lagrange elements. " +
                           of_row.objection));
  const std::shared_ptr<const Mesh> records = KeptSetup::share_mesh(elements, false);
  const Mesh &mesh = *records;
  AssertThrow(theta >= 0., InvalidInput("The threshold of smoothness must not be negative."));
  for (const Judged<dim> &function : functions)
    AssertThrow(
        !mesh.ranks.any(function.indicators.size() != mesh.n_active_cells),
        InvalidInput("The choice between h and p needs one indicator for each active cell."));
  if (elements.list.size() == 1)
    return;

  std::vector<double> errors(mesh.n_owned);
  std::vector<double> highest(mesh.n_owned);
  for (const Judged<dim> &function : functions)
  {
    for (unsigned c = 0; c < mesh.n_owned; ++c)
      errors[c] = std::hypot(
          errors[c], quotient(function.indicators[mesh.active_cell_indices[c]], function.unit));
    for (const Row &row : equation.read_rows(Elements<dim>(function.solution), mesh, {}))
    {
      const std::vector<double> energies = energies_of_highest_degree(mesh, row);
      for (unsigned c = 0; c < mesh.n_owned; ++c)
        highest[c] = std::hypot(highest[c], quotient(std::sqrt(energies[c]), function.unit));
    }
  }
  std::vector<bool> changes_degree(mesh.n_active_cells);
  unsigned element = 0;
  for (unsigned c = 0; c < mesh.n_owned; ++c)
  {
    const auto cell = cell_of(dof_handler, mesh, c);
    const bool is_smooth = errors[c] < theta * highest[c];
    changes_degree[cell->active_cell_index()] =
        is_smooth == static_cast<bool>(cell->refine_flag_set());
    element = std::max<unsigned>(element, cell->active_fe_index());
  }
  dealii::hp::Refinement::p_adaptivity_from_flags(dof_handler, changes_degree);
  dealii::hp::Refinement::choose_p_over_h(dof_handler);
  limit_degree_steps(dof_handler, static_cast<unsigned>(mesh.ranks.max(element)));
  share_flags(dof_handler.get_triangulation());
}
} // namespace

template <int dim>
void choose_h_or_p(const Solution<dim> &solution, const AnyProblem<dim> &problem,
                   const dealii::Vector<double> &indicators, const double theta)
{
  const DefaultFloatingPoint environment;
  choose<dim>({{solution, indicators, 1.}}, problem, theta);
}

template <int dim>
void choose_h_or_p(const Solution<dim> &solution, const Solution<dim> &dual,
                   const AnyProblem<dim> &problem, const Estimate<dim> &goal, const double theta)
{
  const DefaultFloatingPoint environment;
  AssertThrow(goal.primal && goal.dual && &dual.dof_handler == &solution.dof_handler,
              InvalidInput("With a dual solution, the choice between h and p needs the estimate "
                           "that GoalInterval gave for it."));
  choose<dim>({{solution, goal.primal->indicators, goal.primal->value},
               {dual, goal.dual->indicators, goal.dual->value}},
              problem, theta);
}

template void choose_h_or_p(const Solution<2> &, const Solution<2> &, const AnyProblem<2> &,
                            const Estimate<2> &, double);
template void choose_h_or_p(const Solution<3> &, const Solution<3> &, const AnyProblem<3> &,
                            const Estimate<3> &, double);
template void choose_h_or_p(const Solution<2> &, const AnyProblem<2> &,
                            const dealii::Vector<double> &, double);
template void choose_h_or_p(const Solution<3> &, const AnyProblem<3> &,
                            const dealii::Vector<double> &, double);
} // namespace hypercircle
