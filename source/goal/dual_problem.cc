#include <hypercircle/goal/dual_problem.h>
#include <hypercircle/goal/goal_interval.h>

#include "core/floating_point.h"
#include "core/refusal.h"
#include "extraction/to_quadrature.h"
#include "goal/dual_data.h"
#include "integration/solid/material.h"
#include "reconstruction/conforming/weak_residual.h"

#include <deque>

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

/// The rows of the stress, pulled back, with the moduli at the points.
void sampled_stress(CellValues &values, const Problem &problem,
                    const std::vector<const FEField *> &rows, Lanes *out)
{
  std::array<LaneVector, 2> moduli = {LaneVector(values.size()), LaneVector(values.size())};
  values.coefficients(moduli[0].data());
  values.MappedPoints::sample(problem.bulk_modulus.value(), moduli[1].data(), values.size());
  displacement_gradient(values, rows, out);
  scale_parts(values, moduli, out);
  for (std::size_t i = 0; i < rows.size(); ++i)
    values.pull_fluxes(out + i * rows.size() * values.size());
}

/// Subtracts that term on cells of one degree, by the rule of the user's matrix. With another rule,
/// a coefficient that jumps would leave an error that no refinement cures, since the field is
/// steep.
void subtract_flux(const Mesh &mesh, const std::vector<const FEField *> &fields,
                   const Problem &problem, const Rule &rule, const Indices &cells,
                   std::vector<CellData> &residuals)
{
  CellValues values(mesh, problem, rule);
  const ShapeTable table(fields[0]->space(cells[0]), rule);
  const std::size_t n = std::size_t{mesh.dim()} * rule.size();
  LaneVector fluxes(fields.size() * n);
  LaneVector nodes(table.values.columns());
  for (const Batch &batch : batches(cells))
  {
    values.reinit(batch);
    if (problem.bulk_modulus)
      sampled_stress(values, problem, fields, fluxes.data());
    else
      values.flux(*fields[0], fluxes.data());
    for (std::size_t i = 0; i < fluxes.size(); ++i)
      fluxes[i] *= rule.weights[i % rule.size()];
    for (std::size_t row = 0; row < fields.size(); ++row)
    {
      residuals[row].gather(batch, nodes.data());
      table.test_gradients(&fluxes[row * n], nodes.data(), Write::subtract);
      residuals[row].scatter(batch, nodes.data());
    }
  }
}

/// One row of the dual problem.
template <int dim>
struct DualRow
{
  const Elements<dim> &elements;
  Problem problem;
  double value; ///< Minus its Dirichlet value on the faces of the flux.
};

template <int dim>
DualLoad assemble_rows(Mesh &mesh, std::vector<DualRow<dim>> rows,
                       const std::set<unsigned> &flux_ids,
                       const dealii::hp::QCollection<dim> &quadrature)
{
  const Elements<dim> &elements = rows[0].elements;
  if (quadrature.size() != 1 && quadrature.size() != elements.list.size())
    refuse("The dual problem needs one quadrature rule, or one for each element.");

  // The solve gives the dual solution less these fields.
  std::vector<FEField> lifting(rows.size());
  std::vector<const FEField *> fields(rows.size());
  std::vector<CellData> residuals(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i)
    (lifting[i] = extract_field(rows[i].elements, mesh)).scale(0.);
  const CellData vertices =
      flux_ids.empty()
          ? CellData(mesh.n_owned, mesh.hats_per_cell)
          : dual_vertex_values(mesh, Patches(mesh), rows[0].problem.boundary, flux_ids);
  for (std::size_t i = 0; i < rows.size(); ++i)
  {
    set_to_hats(mesh, vertices, lifting[i]);
    lifting[i].scale(rows[i].value);
    fields[i] = &lifting[i];
    name_weights(rows[i].problem);
    residuals[i] = residual_without_flux(mesh, lifting[i], rows[i].problem);
  }

  std::map<std::size_t, Indices> steep_cells; // By element.
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    if (std::count(vertices[cell], vertices[cell] + vertices.width(), -1.) > 0)
      steep_cells[elements.on(mesh.active_cell_indices[cell]) - elements.list.data()].push_back(
          cell);
  mesh.ranks.collectively(
      [&]
      {
        for (const auto &[element, cells] : steep_cells)
        {
          const Rule rule = to_rule(mesh.kind, quadrature[quadrature.size() == 1 ? 0 : element]);
          if (std::abs(std::accumulate(rule.weights.begin(), rule.weights.end(), -1.)) > 1e-6)
            refuse("The quadrature rule of the dual problem is not one for this kind of cell.");
          subtract_flux(mesh, fields, rows[0].problem, rule, cells, residuals);
        }
      });

  DualLoad load;
  for (std::size_t row = 0; row < rows.size(); ++row)
  {
    const auto indices = node_indices(rows[row].elements, mesh, lifting[row]);
    load.indices.insert(load.indices.end(), indices.begin(), indices.end());
    auto index = indices.begin();
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < residuals[row].width(cell); ++i, ++index)
      {
        load.values.push_back(residuals[row][cell][i]);
        if (const double value = lifting[row].values[cell][i];
            value != 0. && elements.solution.dof_handler.locally_owned_dofs().is_element(*index))
          load.lifting[*index] = value;
      }
  }
  return load;
}
} // namespace

template <int dim>
DualProblem<dim>::DualProblem(const Solution<dim> &solution, const Diffusion<dim> &problem,
                              const Quantity<dim> &quantity,
                              const dealii::hp::QCollection<dim> &quadrature)
{
  const DefaultFloatingPoint environment;
  const Elements<dim> elements = checked_elements(GoalInterval<dim>(), solution, problem);
  Mesh mesh = extract_mesh(elements);
  const Diffusion<dim> dual = dual_of(mesh, problem, quantity);
  parts = assemble_rows<dim>(mesh, {{elements, extract_problem(mesh, dual), 1.}}, quantity.flux_ids,
                             quadrature);
}

template <int dim>
DualProblem<dim>::DualProblem(const Solution<dim> &solution, const LinearElasticity<dim> &problem,
                              const ElasticQuantity<dim> &quantity,
                              const dealii::hp::QCollection<dim> &quadrature)
{
  const DefaultFloatingPoint environment;
  Mesh mesh = extract_mesh(checked_elements(GoalInterval<dim>(), solution, problem));
  const LinearElasticity<dim> dual = dual_of(mesh, problem, quantity);
  std::deque<Solution<dim>> components;
  std::deque<Elements<dim>> elements;
  std::vector<DualRow<dim>> rows;
  rows.reserve(dim);
  for (Problem &row : extract_problems(mesh, dual))
  {
    elements.emplace_back(components.emplace_back(
        solution, dealii::FEValuesExtractors::Scalar(problem.first_component + rows.size())));
    if (elements.back().degrees != mesh.degrees)
      refuse("The dual problem needs a displacement of the highest degree that the element has.");
    rows.push_back({elements.back(), std::move(row), quantity.direction[rows.size()]});
  }
  parts = assemble_rows(mesh, std::move(rows), quantity.flux_ids, quadrature);
}

template class DualProblem<2>;
template class DualProblem<3>;
} // namespace hypercircle
