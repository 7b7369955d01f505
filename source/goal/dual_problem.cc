#include <hypercircle/goal/dual_problem.h>
#include <hypercircle/goal/goal_interval.h>

#include "bounds/call.h"
#include "bounds/interval/dual_boundary.h"
#include "core/floating_point.h"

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
  problem.given_flux.clear();
  problem.coefficient = Datum::number("coefficient", 1.);
  problem.constant_coefficient = true;
  problem.in_flux =
      std::make_shared<const FEField>(mesh, mesh.n_owned, field.degrees, field.spaces);
  CellRules rules(mesh, field, problem, 2);
  CellData result = problem.in_flux->values;
  integrate_residuals(rules, neumann, field.spaces, result);
  return result;
}

/// Subtracts the term of the given flux of a problem, for the basis of a field.
void subtract_given_flux(const Mesh &mesh, const FEField &field, const Problem &problem,
                         CellData &residuals)
{
  const TransportAndFlux given(mesh, problem, field, mesh.cell_degrees(), 1);
  for_each_degree(mesh, 1 + mesh.geometry_degree,
                  [&](const CellRule &rule, const Indices &cells)
                  {
                    MappedPoints points(mesh, Rule::gauss(mesh.kind, rule.n_points));
                    const ShapeTable table(field.spaces[rule.degree], points.rule);
                    LaneVector flux;
                    LaneVector nodes(table.values.columns());
                    for (const Batch &batch : batches(cells))
                    {
                      points.reinit(batch);
                      flux.assign(std::size_t{mesh.dim()} * points.size(), 0.);
                      given.add_flux(points, flux.data());
                      for (std::size_t i = 0; i < flux.size(); ++i)
                        flux[i] *= points.rule.weights[i % points.size()];
                      residuals.gather(batch, nodes.data());
                      table.test_gradients(flux.data(), nodes.data(), Write::subtract);
                      residuals.scatter(batch, nodes.data());
                    }
                  });
}

/// Subtracts the term of the coefficient on cells of one degree, by the rule of the user's matrix.
/// With another rule, a coefficient that jumps would leave an error that no refinement cures, since
/// the field is steep.
void subtract_flux(const Equation &equation, const Mesh &mesh, const RowFields &fields,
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
    equation.assembled_flux(values, problem, fields, fluxes.data());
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
} // namespace

template <int dim>
DualProblem<dim>::DualProblem(const Solution<dim> &solution, const AnyProblem<dim> &problem,
                              const dealii::hp::QCollection<dim> &quadrature)
{
  const DefaultFloatingPoint environment;
  const StatedEquation<dim> &equation = StatedEquation<dim>::of(problem);
  const Elements<dim> elements = checked_elements(GoalInterval<dim>(), solution, problem);
  if (quadrature.size() != 1 && quadrature.size() != elements.list.size())
    refuse("The dual problem needs one quadrature rule, or one for each element.");
  Mesh mesh = extract_mesh(elements);
  // The densities of a point must be those that the interval finds on the true shape.
  const std::optional<PlainRegion> region = equation.region();
  const Densities densities =
      region && region->is_point()
          ? equation.densities(
                *Call<dim>(GoalInterval<dim>(), solution, problem, Kind::interval).mesh)
          : equation.densities(mesh);
  std::vector<Row> rows =
      equation.read_dual_rows(elements, mesh, equation.weights(mesh, densities), {});

  // The fields of the rows become a function with the Dirichlet value. The solve gives the rest.
  const FluxFaces faces = equation.flux_faces();
  const std::vector<CellData> vertices =
      faces.ids.empty()
          ? std::vector(rows.size(), CellData(mesh.n_owned, mesh.hats_per_cell))
          : DualLifting(mesh, Patches(mesh), rows[0].problem.boundary, faces).vertex_values;
  RowFields lifting(rows.size());
  std::vector<CellData> residuals(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i)
  {
    rows[i].solution.scale(0.);
    set_to_hats(mesh, vertices[i], rows[i].solution);
    lifting[i] = &rows[i].solution;
    residuals[i] = residual_without_flux(mesh, *lifting[i], rows[i].problem);
    if (!rows[i].problem.given_flux.empty())
      subtract_given_flux(mesh, *lifting[i], rows[i].problem, residuals[i]);
  }

  std::map<std::size_t, Indices> steep_cells; // By element.
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    if (std::any_of(vertices.begin(), vertices.end(),
                    [&](const CellData &row)
                    { return std::count(row[cell], row[cell] + row.width(), 0.) < row.width(); }))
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
          subtract_flux(equation, mesh, lifting, rows[0].problem, rule, cells, residuals);
          for (const auto &[index, load] :
               equation.constraint_loads(elements, mesh, lifting, rule, cells))
          {
            parts.indices.push_back(index);
            parts.values.push_back(load);
          }
        }
      });

  for (std::size_t row = 0; row < rows.size(); ++row)
  {
    const Solution<dim> unknown = equation.unknown_of_row(solution, row);
    const Elements<dim> own(unknown);
    if (own.degrees != mesh.degrees)
      refuse("The dual problem needs unknowns of the highest degree that the element has.");
    const auto indices = node_indices(own, mesh, *lifting[row]);
    parts.indices.insert(parts.indices.end(), indices.begin(), indices.end());
    auto index = indices.begin();
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < residuals[row].width(cell); ++i, ++index)
      {
        parts.values.push_back(residuals[row][cell][i]);
        if (const double value = lifting[row]->values[cell][i];
            value != 0. && elements.solution.dof_handler.locally_owned_dofs().is_element(*index))
          parts.lifting[*index] = value;
      }
  }
}

template class DualProblem<2>;
template class DualProblem<3>;
} // namespace hypercircle
