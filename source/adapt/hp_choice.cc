#include <hypercircle/adapt/hp_choice.h>

#include "adapt/shared_flags.h"
#include "integration/cell_rules.h"
#include "patch/extraction.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/hp/refinement.h>

namespace hypercircle
{
namespace internal
{
namespace
{
/// |||u_h - Pi u_h|||^2 on each owned cell, where Pi is the projection onto one degree less.
std::vector<double> energies_of_highest_degree(const Mesh &mesh, const Problem &problem)
{
  const auto spaces = mesh.by_degree([&](const unsigned k) { return Space::modal(mesh.kind, k); });
  CellData modes = mesh.make_data(mesh.n_owned, mesh.cell_degrees(),
                                  [&](const unsigned k) { return spaces[k].size(); });
  for_each_degree(mesh, 1,
                  [&](const CellRule &rule, const Indices &cells)
                  {
                    const Space &space = spaces[rule.degree];
                    const Rule gauss = space.gauss(rule.n_points);
                    const TensorProduct to_modes =
                        space.integrals(gauss) * mesh.solution_spaces[rule.degree].values(gauss);
                    const Indices lower = space.places_of(Space::modal(mesh.kind, rule.degree - 1));
                    LaneVector nodes(space.size());
                    LaneVector highest(space.size());
                    for_each_batch(cells,
                                   [&](const Batch &batch)
                                   {
                                     mesh.solution.gather(batch, nodes.data());
                                     subtract_first(nodes.data(), nodes.size());
                                     to_modes.apply(nodes.data(), highest.data());
                                     for (const unsigned i : lower)
                                       highest[i] = 0.;
                                     modes.scatter(batch, highest.data());
                                   });
                  });
  CellRules rules(mesh, problem, 2, {}, CellRules::Purpose::norm);
  return energies(rules, spaces, modes);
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
} // namespace
} // namespace internal

template <int dim>
void choose_h_or_p(const Solution<dim> &solution, const Diffusion<dim> &problem,
                   const dealii::Vector<double> &indicators, const double theta)
{
  const dealii::DoFHandler<dim> &dof_handler = solution.dof_handler;
  const internal::Mesh mesh = internal::extract_mesh(solution, problem);
  AssertThrow(theta >= 0., InvalidInput("The threshold of smoothness must not be negative."));
  AssertThrow(!mesh.ranks.any(indicators.size() != mesh.n_active_cells),
              InvalidInput("The choice between h and p needs one indicator for each active cell."));
  if (!mesh.has_several_elements)
    return;

  const std::vector<double> highest =
      internal::energies_of_highest_degree(mesh, internal::extract_problem(problem));
  std::vector<bool> changes_degree(mesh.n_active_cells);
  unsigned element = 0;
  for (unsigned c = 0; c < mesh.n_owned; ++c)
  {
    const auto cell = internal::cell_of(dof_handler, mesh, c);
    const bool is_smooth = indicators[cell->active_cell_index()] < theta * std::sqrt(highest[c]);
    changes_degree[cell->active_cell_index()] =
        is_smooth == static_cast<bool>(cell->refine_flag_set());
    element = std::max<unsigned>(element, cell->active_fe_index());
  }
  dealii::hp::Refinement::p_adaptivity_from_flags(dof_handler, changes_degree);
  dealii::hp::Refinement::choose_p_over_h(dof_handler);
  internal::limit_degree_steps(dof_handler, static_cast<unsigned>(mesh.ranks.max(element)));
  internal::share_flags(dof_handler.get_triangulation());
}

template void choose_h_or_p(const Solution<2> &, const Diffusion<2> &,
                            const dealii::Vector<double> &, double);
template void choose_h_or_p(const Solution<3> &, const Diffusion<3> &,
                            const dealii::Vector<double> &, double);
} // namespace hypercircle
