#include "equations/elasticity/elastic_equation.h"

#include "bounds/call.h"
#include "bounds/interval/dual_boundary.h"

/// @file
/// Reads a LinearElasticity and an ElasticQuantity.

namespace hypercircle::internal
{
namespace
{
/// factor * a + offset.
Datum affine(const double factor, const Datum &a, const double offset = 0.)
{
  return join_data(Operation::add, join_data(Operation::multiply, a, Datum::number("", factor)),
                   Datum::number("", offset));
}

/// 2 mu and dim lambda + 2 mu. Each given datum stands once where it can, which keeps the
/// enclosures tight.
template <int dim>
std::array<Datum, 2> extract_moduli(const LinearElasticity<dim> &problem, const double factor)
{
  const auto over = [](const Datum &a, const Datum &b)
  { return join_data(Operation::divide, a, b); };
  if (const auto *lame = std::get_if<LameConstants<dim>>(&problem.material))
  {
    const Datum lambda = extract_datum("", lame->lambda, 0, factor);
    const Datum shear = extract_datum("", lame->mu, 0, 2. * factor);
    if (!problem.plane_stress)
      return {shear, join_data(Operation::add, affine(dim, lambda), shear)};
    return {shear,
            join_data(Operation::multiply, shear,
                      affine(-2., over(shear, join_data(Operation::add, lambda, shear)), 3.))};
  }
  const auto &given = std::get<EngineeringConstants<dim>>(problem.material);
  const Datum young = extract_datum("", given.young_modulus, 0, factor);
  const Datum nu = extract_datum("", given.poisson_ratio);
  const Datum shear = over(young, affine(1., nu, 1.));
  if (problem.plane_stress)
    return {shear, over(young, affine(-1., nu, 1.))};
  return {shear, over(dim == 2 ? shear : young, affine(-2., nu, 1.))};
}

/// The Neumann faces, the rollers, and the faces that hold some components.
template <int dim>
Boundary extract_boundary(const Mesh &mesh, const LinearElasticity<dim> &problem)
{
  std::set<unsigned> roller_ids = problem.roller_ids;
  std::map<unsigned, unsigned> held_axes;
  for (const auto &[id, values] : problem.held_components)
  {
    for (unsigned d = 0; d < dim; ++d)
      held_axes[id] |= values[d] ? 1U << d : 0;
    if (held_axes[id] == 0 || held_axes[id] + 1 == 1U << dim || !roller_ids.insert(id).second)
      refuse("The faces of the id " + std::to_string(id) +
             " in held_components must hold some components and not all, and be no roller.");
  }
  Boundary boundary(mesh, problem.neumann_ids, roller_ids);
  boundary.held_axes = held_axes;
  return boundary;
}

/// The data of each row of the stress.
template <int dim>
std::vector<Problem> extract_problems(const Mesh &mesh, const LinearElasticity<dim> &problem,
                                      const Scales &scales, const char *modulus_name)
{
  if (problem.plane_stress && dim == 3)
    refuse("Plane stress is for two dimensions.");
  const double factor = 1. / scales.coefficient / scales.solution;
  const Datum pressure = extract_datum("pressure", problem.pressure, 0, factor);
  if (!pressure.is_zero() && problem.neumann_ids.empty())
    refuse("The pressure acts on the Neumann faces, and there are no Neumann ids.");
  for (const auto *vector : {&problem.source, &problem.dirichlet_value, &problem.neumann_value})
    check_first_components(*vector, problem.first_component == 0);
  std::array<Datum, 2> moduli = extract_moduli(problem, 1. / scales.coefficient);
  moduli[0].name = modulus_name != nullptr ? modulus_name : "shear modulus";
  moduli[1].name = modulus_name != nullptr ? modulus_name : "bulk modulus";
  for (Datum &modulus : moduli)
  {
    modulus.sign = Datum::Sign::positive;
    if (modulus.constant)
      modulus.check({}, &*modulus.constant);
  }

  Problem common;
  common.boundary = extract_boundary(mesh, problem);
  common.coefficient = moduli[0];
  common.constant_coefficient = moduli[0].constant.has_value();
  common.other_data = {moduli[1], Datum::number("roller value", 0.)};
  common.reaction = Datum::number("reaction", 0.);
  // A long body expands across its plane too, which the plane strain holds back.
  const Datum thermal_stress =
      extract_datum("thermal strain", problem.thermal_strain, 0, 1. / scales.solution) *
      (dim == 2 && !problem.plane_stress ? 1.5 * moduli[1] + -0.5 * moduli[0] : moduli[1]);
  if (thermal_stress.constant)
    evaluate(thermal_stress, {}); // It refuses one that is not finite.
  std::vector<Problem> rows(dim, common);
  for (unsigned d = 0; d < dim; ++d)
  {
    rows[d].source = extract_datum("source", problem.source, d, factor);
    rows[d].dirichlet_value =
        extract_datum("Dirichlet value", problem.dirichlet_value, d, 1. / scales.solution);
    rows[d].neumann_value = on_neumann_faces(
        extract_datum("Neumann value", problem.neumann_value, d, factor), problem.neumann_ids);
    if (!pressure.is_zero())
      rows[d].neumann_value =
          join_data(Operation::subtract, rows[d].neumann_value,
                    join_data(Operation::multiply, pressure, normal_component(d)));
    for (unsigned j = 0; j < dim && !thermal_stress.is_zero(); ++j)
      rows[d].given_flux.push_back((j == d ? -1. : 0.) * thermal_stress);
    for (const auto &[id, values] : problem.held_components)
      rows[d].other_data[1] = rows[d].other_data[1] + values[d].value_or(0.) / scales.solution *
                                                          indicator_of(variable::boundary, {id});
    rows[d].mean_gradient = extract_mean_gradient(mesh, problem.mean_gradient[d], scales);
    check_cell_data(mesh, rows[d]);
  }
  return rows;
}

/// The weights of a quantity of a problem that has these @p rows in the user's units.
template <int dim>
QuantityWeights weights_of(const Mesh &mesh, const std::vector<Problem> &rows,
                           const std::set<unsigned> &neumann_ids,
                           const ElasticQuantity<dim> &quantity, const Densities &densities)
{
  if (!quantity.flux_ids.empty() &&
      !(quantity.direction.norm() > 0. && std::isfinite(quantity.direction.norm())))
    refuse("The force on the faces of the flux ids needs a direction.");
  const Datum loaded =
      indicator_of(variable::boundary, select_flux_ids(quantity.flux_ids, neumann_ids, true));
  const dealii::SymmetricTensor<2, dim> deviator = dealii::deviator(quantity.stress_weight);
  QuantityWeights result(dim, dim);
  for (unsigned i = 0; i < dim; ++i)
  {
    const Problem &row = rows[i];
    const Datum weight = extract_datum("weight", quantity.weight, i);
    result.in_cells[i] = weight * densities.in_cells;
    result.on_neumann_faces[i] = on_neumann_faces(
        extract_datum("boundary weight", quantity.boundary_weight, i), neumann_ids);
    result.add_on_faces(mesh, i, row, weight, densities);
    DataTerms &terms = result.data_terms;
    terms.on_faces = terms.on_faces + quantity.direction[i] * row.neumann_value * loaded;
    for (unsigned j = 0; j < dim; ++j)
    {
      result.of_gradient[i][j] =
          (deviator[i][j] * row.coefficient +
           (i == j ? trace(quantity.stress_weight) / dim : 0.) * bulk_modulus(row) +
           Datum::number("weight", quantity.strain_weight[i][j])) *
          densities.in_cells;
      if (!row.given_flux.empty())
        terms.in_cells =
            terms.in_cells + quantity.stress_weight[i][j] * row.given_flux[j] * densities.in_cells;
    }
  }
  return result;
}

/// The degree of the material where the residual is tested with a correction.
unsigned testing_degree(const Mesh &mesh)
{
  return std::max(product_degree(mesh, mesh.degree + 1), mesh.degree + 1);
}
} // namespace

template <int dim>
const void *ElasticEquation<dim>::find(const std::type_info &type) const
{
  return find_type(type, &problem, quantity);
}

template <int dim>
Features ElasticEquation<dim>::features(const Elements<dim> &elements, const Features mesh) const
{
  if (problem.first_component + dim > elements.list[0].fe->n_components() ||
      elements.solution.component)
    refuse("A displacement needs " + std::to_string(dim) +
           " components from LinearElasticity::first_component on, and a solution of which no "
           "component is chosen.");
  std::set<ElementFamily> others = elements.families_of(index_range(problem.first_component, dim));
  others.erase(ElementFamily::lagrange);
  return Features::linear_elasticity | only_if(!others.empty(), Features::flux_of_any_element) |
         only_if(elements.degrees.back() > 1, Features::higher_degree) |
         only_if(!problem.neumann_ids.empty(), Features::neumann_faces) |
         only_if(includes(mesh, Features::rotated_periodic_faces), Features::rotated_rows);
}

template <int dim>
ShapeAccuracy ElasticEquation<dim>::shape_accuracy(const ShapeAccuracy &usual) const
{
  return {usual.order + 1, usual.margin * 1e-3, true, 6, !problem.neumann_ids.empty()};
}

template <int dim>
unsigned ElasticEquation<dim>::flux_degree(const Mesh &mesh, const unsigned usual) const
{
  return std::max(mesh.kind.is_tetrahedron() ? std::max(usual, 2U) : usual + 1,
                  mesh.mapping_degree);
}

template <int dim>
Solution<dim> ElasticEquation<dim>::unknown_of_row(const Solution<dim> &whole,
                                                   const std::size_t row) const
{
  return {whole, dealii::FEValuesExtractors::Scalar(problem.first_component + row)};
}

template <int dim>
std::vector<Row> ElasticEquation<dim>::read_rows(const Elements<dim> &elements, const Mesh &mesh,
                                                 const Scales &scales) const
{
  std::vector<Problem> problems = extract_problems(mesh, problem, scales, modulus_name);
  std::vector<Row> rows(dim);
  double largest = 0.;
  for (unsigned i = 0; i < dim; ++i)
  {
    const Solution<dim> part = unknown_of_row(elements.solution, i);
    const Elements<dim> own(part);
    rows[i] = {own.degrees == mesh.degrees ? extract_field(own, mesh)
                                           : extract_component(own, mesh),
               std::move(problems[i])};
    rows[i].solution.scale(1. / scales.solution);
    largest = std::max(largest, rows[i].solution.largest_value);
  }
  for (Row &row : rows)
    row.solution.largest_value = largest;
  return rows;
}

template <int dim>
std::optional<PlainRegion> ElasticEquation<dim>::region() const
{
  if (quantity == nullptr || !quantity->mean_over)
    return {};
  return PlainRegion(*quantity->mean_over,
                     quantity->strain_weight.norm() + quantity->stress_weight.norm() != 0.);
}

template <int dim>
QuantityWeights ElasticEquation<dim>::weights(const Mesh &mesh, const Densities &densities) const
{
  const std::vector<Problem> rows = extract_problems(mesh, problem, {}, modulus_name);
  if (quantity != nullptr)
  {
    check_quantity(mesh, quantity->flux_ids, quantity->mean_over.has_value(),
                   !quantity->boundary_weight.is_zero());
    for (const auto *vector : {&quantity->weight, &quantity->boundary_weight})
      check_first_components(*vector, problem.first_component == 0);
    return weights_of(mesh, rows, problem.neumann_ids, *quantity, densities);
  }
  QuantityWeights loads(dim, dim);
  for (unsigned i = 0; i < dim; ++i)
  {
    loads.in_cells[i] = rows[i].source;
    loads.on_neumann_faces[i] = rows[i].neumann_value;
    for (unsigned j = 0; j < rows[i].given_flux.size(); ++j)
      loads.of_gradient[i][j] = -1. * rows[i].given_flux[j];
  }
  return loads;
}

template <int dim>
std::vector<Row>
ElasticEquation<dim>::read_dual_rows(const Elements<dim> &elements, const Mesh &mesh,
                                     const QuantityWeights &weights, const Scales &scales) const
{
  std::vector<Row> rows = read_rows(elements, mesh, scales);
  const FluxFaces faces = flux_faces();
  for (unsigned i = 0; i < dim; ++i)
  {
    Problem &dual = rows[i].problem;
    dual = weights.as_loads(i, 1. / scales.coefficient / scales.solution, dual);
    dual.dirichlet_value = (faces.ids.empty() ? 0. : -faces.weights[i] / scales.solution) *
                           indicator_of(variable::boundary, faces.ids);
    dual.dirichlet_value.name = "Dirichlet value";
    dual.other_data[1] = dual.dirichlet_value; // The roller_value().
    dual.mean_gradient = {};
    check_cell_data(mesh, dual);
  }
  return rows;
}

template <int dim>
ResidualForms ElasticEquation<dim>::for_upper_bound(const FluxReconstruction &reconstruction,
                                                    const ScaledRows &rows) const
{
  const Mesh &mesh = reconstruction.mesh;
  const HdivSpace &space = reconstruction.spaces[mesh.degree];
  RuleDemands demands = RuleDemands::with_error_bounds();
  demands.resolves_residual = false;
  demands.metric_points = RuleDemands::MetricPoints::after_first_visit;
  ResidualForms residuals;
  residuals.push_back(
      make_residual(std::make_shared<Body>(mesh, rows.rows[0], mesh.degree + 1, &space), rows,
                    space.degree, demands, nullptr));
  return residuals;
}

template <int dim>
ResidualForms ElasticEquation<dim>::for_lower_bound(const Mesh &mesh, const Patches & /*patches*/,
                                                    const ScaledRows &rows) const
{
  ResidualForms residuals;
  residuals.push_back(make_residual(
      std::make_shared<Body>(mesh, rows.rows[0], testing_degree(mesh)), rows,
      std::max(mesh.degree, mesh.mapping_degree - 1), RuleDemands::with_error_bounds(), nullptr));
  return residuals;
}

template <int dim>
ResidualForms ElasticEquation<dim>::for_interval(const FluxReconstruction &reconstruction,
                                                 const ScaledRows &primal,
                                                 const ScaledRows &dual) const
{
  const Mesh &mesh = reconstruction.mesh;
  const HdivSpace &space = reconstruction.spaces[mesh.degree];
  const auto body = std::make_shared<Body>(mesh, primal.rows[0], testing_degree(mesh), &space);
  ResidualForms residuals;
  for (const auto &[own, test] : {std::pair(&primal, &dual), {&dual, &primal}})
    residuals.push_back(make_residual(
        body, *own, space.degree, RuleDemands::with_error_bounds(&test->rows[0].solution), test));
  return residuals;
}

template <int dim>
FluxFaces ElasticEquation<dim>::flux_faces() const
{
  FluxFaces faces;
  for (unsigned d = 0; d < dim && quantity != nullptr; ++d)
    faces.weights.push_back(quantity->direction[d]);
  if (quantity != nullptr)
    faces.ids = select_flux_ids(quantity->flux_ids, problem.neumann_ids, false);
  return faces;
}

template <int dim>
void ElasticEquation<dim>::assembled_flux(CellValues &values, const Problem &row,
                                          const RowFields &rows, Lanes *out) const
{
  std::array<LaneVector, 2> moduli = {LaneVector(values.size()), LaneVector(values.size())};
  values.coefficients(moduli[0].data());
  values.MappedPoints::sample(bulk_modulus(row), moduli[1].data(), values.size());
  displacement_gradient(values, rows, out);
  scale_parts(values, moduli, out);
  for (std::size_t i = 0; i < rows.size(); ++i)
    values.pull_fluxes(out + i * rows.size() * values.size());
}

template <int dim>
Estimate<dim>
ElasticEquation<dim>::with_flux(Estimate<dim> estimate, const std::size_t n_rows,
                                const typename StatedEquation<dim>::MakeFlux &make) const
{
  for (std::size_t row = 0; row < n_rows; ++row)
    estimate.stress.push_back(make(row, -1.));
  return estimate;
}

template class ElasticEquation<2>;
template class ElasticEquation<3>;

template <int dim>
SharedEquation<dim> equation_of(EquationTag /*tag*/, const LinearElasticity<dim> &problem,
                                const ElasticQuantity<dim> *quantity)
{
  return std::make_shared<ElasticEquation<dim>>(problem, quantity);
}

template SharedEquation<2> equation_of(EquationTag, const LinearElasticity<2> &,
                                       const ElasticQuantity<2> *);
template SharedEquation<3> equation_of(EquationTag, const LinearElasticity<3> &,
                                       const ElasticQuantity<3> *);
} // namespace hypercircle::internal
