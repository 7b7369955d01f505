#include <hypercircle/goal/dual_problem.h>
#include <hypercircle/goal/goal_interval.h>

#include "core/refusal.h"
#include "extraction/to_quadrature.h"
#include "goal/dual_data.h"
#include "reconstruction/conforming/weak_residual.h"

namespace hypercircle
{
using namespace internal;

namespace
{
/// Overwrites a field with the sum of the hats times these values.
void set_to_hats(const Mesh &mesh, const CellData &vertex_values, FEField &field)
{
  for_each_degree(mesh, 1,
                  [&](const CellRule &rule, const Indices &cells)
                  {
                    const TensorProduct to_nodes =
                        Space::nodal(mesh.kind, 1).values(field.spaces[rule.degree].nodes());
                    std::array<Lanes, 8> corners;
                    LaneVector nodes(to_nodes.rows());
                    for (const Batch &batch : batches(cells))
                    {
                      mesh.combine_hats(batch, vertex_values, corners.data());
                      to_nodes.apply(corners.data(), nodes.data());
                      field.values.scatter(batch, nodes.data());
                    }
                  });
}

/// The residual of a field for the basis on each owned cell, without the term of the coefficient.
CellData residual_without_flux(const Mesh &mesh, const FEField &field, Problem problem)
{
  const NeumannData neumann(mesh, problem, field, mesh.degree);
  problem.coefficient = Datum::number("coefficient", 1.);
  problem.constant_coefficient = true;
  problem.in_flux =
      std::make_shared<const FEField>(mesh, mesh.n_owned, field.degrees, field.spaces);
  CellRules rules(mesh, field, problem, 2);
  CellData result = problem.in_flux->values;
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        WeakResidual local(rules, neumann, field.spaces[rule.degree], rule.degree, rule);
        for (const Batch &batch : batches(cells))
        {
          local.reinit(batch);
          result.scatter(batch, local.residual.data());
        }
      });
  return result;
}

/// Subtracts that term on cells of one degree, by the rule of the user's matrix. With another rule,
/// a coefficient that jumps would leave an error that no refinement cures, since the field is
/// steep.
void subtract_flux(const Mesh &mesh, const FEField &field, const Problem &problem, const Rule &rule,
                   const Indices &cells, CellData &residual)
{
  CellValues values(mesh, problem, rule);
  const ShapeTable table(field.space(cells[0]), rule);
  LaneVector flux(std::size_t{mesh.dim()} * rule.size());
  LaneVector nodes(field.space(cells[0]).size());
  for (const Batch &batch : batches(cells))
  {
    values.reinit(batch);
    values.flux(field, flux.data());
    for (std::size_t i = 0; i < flux.size(); ++i)
      flux[i] *= rule.weights[i % rule.size()];
    residual.gather(batch, nodes.data());
    table.test_gradients(flux.data(), nodes.data(), Write::subtract);
    residual.scatter(batch, nodes.data());
  }
}
} // namespace

template <int dim>
DualProblem<dim>::DualProblem(const Solution<dim> &solution, const Diffusion<dim> &problem,
                              const Quantity<dim> &quantity,
                              const dealii::hp::QCollection<dim> &quadrature)
{
  const Elements<dim> elements = checked_elements(GoalInterval<dim>(), solution, problem);
  Mesh mesh = extract_mesh(elements);
  if (quadrature.size() != 1 && quadrature.size() != elements.list.size())
    refuse("The dual problem needs one quadrature rule, or one for each element.");
  const Diffusion<dim> given = dual_of(mesh, problem, quantity);
  Problem dual = extract_problem(mesh, given);
  name_weights(dual);

  // The solve gives the dual solution less this field.
  FEField field = extract_field(elements, mesh);
  field.scale(0.);
  if (!quantity.flux_ids.empty())
    set_to_hats(mesh, dual_vertex_values(mesh, Patches(mesh), dual.boundary, quantity.flux_ids),
                field);
  CellData residual = residual_without_flux(mesh, field, dual);

  load_indices = node_indices(elements, mesh, field);
  std::map<std::size_t, Indices> steep_cells; // By element.
  auto index = load_indices.begin();
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (unsigned i = 0; i < field.values.width(cell); ++i, ++index)
      if (field.values[cell][i] != 0.)
      {
        if (solution.dof_handler.locally_owned_dofs().is_element(*index))
          lifting[*index] = field.values[cell][i];
        Indices &cells =
            steep_cells[elements.on(mesh.active_cell_indices[cell]) - elements.list.data()];
        if (cells.empty() || cells.back() != cell)
          cells.push_back(cell);
      }
  mesh.ranks.collectively(
      [&]
      {
        for (const auto &[element, cells] : steep_cells)
        {
          const Rule rule = to_rule(mesh.kind, quadrature[quadrature.size() == 1 ? 0 : element]);
          if (std::abs(std::accumulate(rule.weights.begin(), rule.weights.end(), -1.)) > 1e-6)
            refuse("The quadrature rule of the dual problem is not one for this kind of cell.");
          subtract_flux(mesh, field, dual, rule, cells, residual);
        }
      });
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    load.insert(load.end(), residual[cell], residual[cell] + residual.width(cell));
}

template class DualProblem<2>;
template class DualProblem<3>;
} // namespace hypercircle
