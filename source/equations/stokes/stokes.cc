#include <hypercircle/core/stokes.h>

#include "bounds/call.h"
#include "equations/elasticity/elastic_equation.h"
#include "equations/stokes/flow.h"
#include "extraction/fields/dof_values.h"
#include "integration/enclosure/local_datum.h"
#include "integration/rules/datum_modes.h"

/// @file
/// Reads Stokes' equations and a FlowQuantity.

namespace hypercircle::internal
{
namespace
{
/// The solid whose energy norm, loads and supports are those of a flow.
template <int dim>
struct AsSolid
{
  AsSolid(const Stokes<dim> &flow, const FlowQuantity<dim> *asked)
  {
    solid.material = LameConstants<dim>{0., flow.viscosity};
    solid.source = flow.source;
    solid.dirichlet_value = flow.dirichlet_value;
    solid.neumann_value = flow.neumann_value;
    solid.pressure = flow.pressure;
    solid.neumann_ids = flow.neumann_ids;
    solid.roller_ids = flow.slip_ids;
    solid.first_component = flow.first_component;
    if (asked == nullptr)
      return;
    of_solid = {asked->weight, asked->boundary_weight, asked->flux_ids, asked->direction};
    of_solid.mean_over = asked->mean_over;
  }

  LinearElasticity<dim> solid;
  ElasticQuantity<dim> of_solid;
};

/// Row::pressure, from the nodal values of the pressure. With the term of @p grad_div, the discrete
/// stress has another spherical part, whose projection takes the place of the pressure.
FEField pressure_modes(const Mesh &mesh, const FEField &nodal, const double grad_div,
                       const std::vector<Row> &rows)
{
  FEField modes(mesh, 0, mesh.cell_degrees(),
                mesh.by_degree([&](unsigned) { return Space::modal(mesh.kind, mesh.degree + 1); }));
  const Space &space = modes.spaces[mesh.degree];
  modes.values = CellData(mesh.n_owned, space.size() + n_error_entries);
  RowFields velocity;
  for (const Row &row : rows)
    velocity.push_back(&row.solution);
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        MappedPoints points(mesh, space.gauss(space.degree + 1));
        const TensorProduct to_modes = space.integrals(points.rule);
        const std::size_t n = points.size();
        LaneVector values(n);
        LaneVector modulus(n);
        LaneVector gradient(rows.size() * rows.size() * n);
        LaneVector result(space.size());
        for (const Batch &batch : batches(cells))
        {
          points.locate(batch);
          points.function_values(nodal, values.data());
          if (grad_div != 0.)
          {
            points.reinit(batch);
            points.sample(rows[0].problem.coefficient, modulus.data(), n);
            displacement_gradient(points, velocity, gradient.data());
            for (std::size_t i = 0; i < rows.size() * n; ++i)
              values[i % n] -=
                  grad_div / 2. * modulus[i % n] * gradient[i / n * (rows.size() + 1) * n + i % n];
          }
          to_modes.apply(values.data(), result.data());
          modes.values.scatter(batch, space.size(), result.data());
        }
      });
  return modes;
}

template <int dim>
class StokesEquation : private AsSolid<dim>, public ElasticEquation<dim>
{
public:
  StokesEquation(const Stokes<dim> &flow, const FlowQuantity<dim> *asked)
      : AsSolid<dim>(flow, asked), ElasticEquation<dim>(
                                       this->solid, asked != nullptr ? &this->of_solid : nullptr,
                                       "viscosity"),
        flow(flow), asked(asked)
  {
  }

  const void *find(const std::type_info &type) const override
  {
    return find_type(type, &flow, asked);
  }

  Features features(const Elements<dim> &elements, const Features mesh) const override
  {
    if (flow.first_component + dim >= elements.list[0].fe->n_components() ||
        elements.solution.component)
      refuse("A flow needs " + std::to_string(dim) +
             " components for the velocity from Stokes::first_component on, then one for the "
             "pressure, and a solution of which no component is chosen.");
    if (!std::isfinite(flow.grad_div))
      refuse("Stokes::grad_div must be finite.");
    const Features of_solid = ElasticEquation<dim>::features(elements, mesh);
    const bool is_taken = !includes(mesh, Features::degree_one) && !elements.has_fe_nothing &&
                          !includes(mesh, Features::hanging_triangles);
    return (of_solid - Features::linear_elasticity) | Features::stokes |
           only_if(!is_taken, Features::unsuited_to_stokes);
  }

  bool has_constraint() const override { return true; }

  std::vector<Row> read_rows(const Elements<dim> &elements, const Mesh &mesh,
                             const Scales &scales) const override
  {
    std::vector<Row> rows = ElasticEquation<dim>::read_rows(elements, mesh, scales);
    const Solution<dim> part = this->unknown_of_row(elements.solution, dim);
    FEField pressure = interpolate_field(Elements<dim>(part), mesh, 1);
    pressure.scale(1. / scales.solution / scales.coefficient);
    rows[0].pressure =
        std::make_shared<const FEField>(pressure_modes(mesh, pressure, flow.grad_div, rows));
    return rows;
  }

  std::vector<Row> read_dual_rows(const Elements<dim> &elements, const Mesh &mesh,
                                  const QuantityWeights &weights,
                                  const Scales &scales) const override
  {
    std::vector<Row> rows = ElasticEquation<dim>::read_dual_rows(elements, mesh, weights, scales);
    rows[0].is_dual = true;
    return rows;
  }

  QuantityWeights weights(const Mesh &mesh, const Densities &densities) const override
  {
    QuantityWeights result = ElasticEquation<dim>::weights(mesh, densities);
    if (asked == nullptr || asked->inflow_ids.empty())
      return result;
    if (asked->mean_over)
      refuse("A mean takes no inflow ids.");
    std::map<bool, std::set<unsigned>> by_neumann;
    for (const unsigned id : asked->inflow_ids)
      if (mesh.boundary_ids.count(id) == 0)
        refuse("No boundary face has the inflow id " + std::to_string(id) +
               ". For the flow through periodic faces, take the mean velocity.");
      else if (flow.slip_ids.count(id) == 0)
        by_neumann[flow.neumann_ids.count(id) > 0].insert(id);
    for (unsigned d = 0; d < dim; ++d)
      for (const auto &[is_neumann, ids] : by_neumann)
      {
        const Datum inwards = -1. * indicator_of(variable::boundary, ids);
        DataTerms &terms = result.data_terms;
        if (is_neumann)
          result.on_neumann_faces[d] = result.on_neumann_faces[d] + inwards * normal_component(d);
        else
          terms.on_faces =
              terms.on_faces +
              normal_component(d) *
                  terms.factors_of_normal.emplace_back(
                      inwards * extract_datum("Dirichlet value", flow.dirichlet_value, d));
      }
    return result;
  }

  Bound constrained_lower_bound(Mesh &mesh, const ScaledRows &rows) const override
  {
    const FluxReconstruction reconstruction(
        mesh, mesh.by_degree(
                  [&](const unsigned k)
                  { return HdivSpace::raviart_thomas(mesh.kind, this->flux_degree(mesh, k)); }));
    return bound_flow_from_below(reconstruction, this->for_upper_bound(reconstruction, rows));
  }

  void assembled_flux(CellValues &values, const Problem &row, const RowFields &rows,
                      Lanes *out) const override
  {
    Problem scaled = row;
    scaled.other_data[0] = (1. + dim * flow.grad_div / 2.) * bulk_modulus(row);
    ElasticEquation<dim>::assembled_flux(values, scaled, rows, out);
  }

  std::vector<std::pair<dealii::types::global_dof_index, double>>
  constraint_loads(const Elements<dim> &elements, const Mesh &mesh, const RowFields &lifting,
                   const Rule &rule, const Indices &cells) const override
  {
    const unsigned component = flow.first_component + dim;
    const dealii::Quadrature<dim> quadrature = to_quadrature<dim>(rule);
    MappedPoints points(mesh, rule);
    LaneVector gradient(std::size_t{dim} * dim * rule.size());
    std::vector<std::pair<dealii::types::global_dof_index, double>> loads;
    for (const unsigned k : cells)
    {
      points.reinit(batches({k})[0]);
      displacement_gradient(points, lifting, gradient.data());
      const auto cell = cell_of(elements.solution.dof_handler, mesh, k);
      const dealii::FiniteElement<dim> &fe = cell->get_fe();
      std::vector<dealii::types::global_dof_index> indices(fe.n_dofs_per_cell());
      cell->get_dof_indices(indices);
      for (unsigned i = 0; i < indices.size(); ++i)
      {
        if (!fe.get_nonzero_components(i)[component])
          continue;
        double &load = loads.emplace_back(indices[i], 0.).second;
        for (unsigned q = 0; q < rule.size(); ++q)
        {
          const double weight = rule.weights[q] * points.determinant(q)[0] *
                                fe.shape_value_component(i, quadrature.point(q), component);
          for (std::size_t d = 0; d < dim; ++d)
            load += weight * gradient[d * (dim + 1) * rule.size() + q][0];
        }
      }
    }
    return loads;
  }

private:
  std::unique_ptr<Deformation> make_residual(std::shared_ptr<const Body> body,
                                             const ScaledRows &rows, const unsigned flux_degree,
                                             const RuleDemands &demands,
                                             const ScaledRows *test) const override
  {
    return std::make_unique<Flow>(std::move(body), rows, flux_degree, demands, test);
  }

  const Stokes<dim> &flow;
  const FlowQuantity<dim> *asked;
};
} // namespace

template <int dim>
SharedEquation<dim> equation_of(EquationTag /*tag*/, const Stokes<dim> &problem,
                                const FlowQuantity<dim> *quantity)
{
  return std::make_shared<StokesEquation<dim>>(problem, quantity);
}

template SharedEquation<2> equation_of(EquationTag, const Stokes<2> &, const FlowQuantity<2> *);
template SharedEquation<3> equation_of(EquationTag, const Stokes<3> &, const FlowQuantity<3> *);
} // namespace hypercircle::internal
