#include "integration/rules/data_errors.h"

#include "integration/rules/cell_groups.h"
#include "integration/rules/cell_rules.h"
#include "integration/rules/metric_errors.h"

namespace hypercircle::internal
{
namespace
{
/// The norm of what interpolation in m points leaves of a times a gradient.
double product_error(const Enclosure &a, const std::array<Enclosure, 3> &gradient,
                     const unsigned dim, const unsigned m)
{
  double squared = 0.;
  for (unsigned d = 0; d < dim; ++d)
  {
    double error =
        2. * (a.is_smooth() ? a.noise + a.drift.value : a.distance(1)) * gradient[d].magnitude();
    for (unsigned k = 0; k <= std::min(gradient[d].degree, m - 1) && a.is_smooth(); ++k)
      error += legendre_norm(m) * a.term(m - k) * gradient[d].term(k);
    squared += error * error;
  }
  return std::sqrt(squared);
}

/// Its terms bound the lengths of those of a vector.
Enclosure majorant(const std::array<Enclosure, 3> &vector, const unsigned dim)
{
  Enclosure sum;
  for (unsigned d = 0; d < dim; ++d)
  {
    Enclosure component = vector[d];
    component.upper = component.magnitude();
    component.lower = -component.upper;
    sum = sum + component;
  }
  return sum;
}

unsigned greatest_gain(const Mesh &mesh, const Indices &cells)
{
  unsigned gain = 0;
  for (const unsigned cell : cells)
    gain = std::max(gain, gradient_degree_gain(mesh, cell));
  return gain;
}
} // namespace

DataErrors::DataErrors(const Mesh &mesh, const FEField &in_flux, const FEField &in_reaction,
                       const RuleDemands &demands, const Problem &problem, const Indices &cells,
                       const unsigned least_points)
    : mesh(mesh), in_flux(in_flux), in_reaction(in_reaction), test(demands.test),
      tests_form(demands.tests_form), geometry_degree(mesh.geometry_degree_of(cells[0])),
      degree(mesh.cells[cells[0]].degree), least_points(least_points),
      for_bound(demands.bounds_errors), reaction_varies(!problem.reaction.constant),
      needs_values(for_bound ? !problem.reaction.is_zero() : reaction_varies),
      needs_gradients(for_bound && !problem.constant_coefficient),
      load_share(tolerated_share(degree) * demands.load_tolerance),
      n_nodes(degree + 1 + (needs_gradients ? greatest_gain(mesh, cells) : 0)),
      determinants(mesh, geometry_degree),
      solutions(mesh.dim(), LineRule::gauss(n_nodes).points, mesh.dim() + 1),
      values(mesh.dim() * power(n_nodes, mesh.dim()))
{
  if (test != nullptr)
    tests.emplace(solutions);
  if (needs_values || needs_gradients || tests)
    for_solution.emplace(mesh,
                         Parametrization::of_cell(mesh.kind).rule(LineRule::gauss(n_nodes).points));
}

void DataErrors::reinit(const Batch &batch)
{
  determinants.reinit(batch);
  if (needs_gradients)
    for_solution->reinit(batch);
  else if (for_solution)
    for_solution->locate(batch);
  read(in_reaction, needs_values, in_flux, needs_gradients, solutions);
  if (tests)
    read(*test, true, *test, needs_gradients && tests_form, *tests);
}

void DataErrors::read(const FEField &for_values, const bool with_values,
                      const FEField &for_gradients, const bool with_gradients,
                      Interpolation &result)
{
  if (with_values)
  {
    for_solution->function_values(for_values, values.data(), for_values.n_components - 1);
    result.reinit(values.data(), mesh.dim());
  }
  if (!with_gradients)
    return;
  const std::size_t n = for_solution->size();
  for_solution->function_gradients(for_gradients, values.data());
  for_solution->push_gradients(values.data());
  for (unsigned q = 0; q < n; ++q)
    for (unsigned d = 0; d < mesh.dim(); ++d)
      values[d * n + q] *= for_solution->determinant(q);
  for (unsigned d = 0; d < mesh.dim(); ++d)
    result.reinit(&values[d * n], d);
}

void DataErrors::select(const unsigned chosen, const Metric &of_cell)
{
  lane = chosen;
  metric = of_cell;
  determinant = determinants(lane);
  if (needs_values && for_bound)
    solution = solution_polynomial().enclose(Enclosure::max_order);
  if (tests)
    test_value = tests->polynomial(lane, mesh.dim()).enclose(Enclosure::max_order);
  if (!needs_gradients)
    return;
  const double factor =
      1. / std::sqrt(std::abs(determinants.is_constant(lane) ? determinant.lower
                                                             : metric.least_determinant));
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    gradient[d] = factor * solutions.polynomial(lane, d).enclose(Enclosure::max_order);
    if (tests_form)
      test_gradient[d] = factor * tests->polynomial(lane, d).enclose(Enclosure::max_order);
  }
}

bool DataErrors::add_coefficient(const Enclosure &a, const Enclosure &inverse,
                                 const unsigned all_points, DataOnCell &data) const
{
  const unsigned n = all_points - metric.inverse_points;
  if (!(a.lower > 0.) || !a.is_bounded())
    return false;
  // Of the n points, m hold the flux, and the others follow the weight of its norm.
  unsigned m = n;
  const auto weight_error = [&]
  {
    const unsigned k = 2 * (n - m + 1);
    return 2. * std::max(inverse.distance(k) * a.upper, a.distance(k) / a.lower);
  };
  while (m > metric.numerator_points && weight_error() > 1e-2)
    --m;
  if (weight_error() > 1e-2 ||
      a.without_drift().interpolation_error(m) >
          tolerated_share(degree) * a.modes(degree, m) + 1e-12 * a.magnitude())
    return false;

  const double factor = (2. + weight_error()) / std::sqrt(a.lower);
  const double error = needs_gradients ? product_error(a, gradient, mesh.dim(), m) : 0.;
  if (!std::isfinite(error))
    return false;
  if (tests_form && needs_gradients)
  {
    data.test_flux_error = factor * product_error(a, test_gradient, mesh.dim(), m);
    const Enclosure product = majorant(gradient, mesh.dim()) * majorant(test_gradient, mesh.dim());
    data.tested_form_error +=
        std::min(2. * a.distance(1) * product.magnitude(),
                 determinants.is_constant(lane) ? (a * product).quadrature_error(n)
                                                : 2. * (a * product).distance(2 * n));
  }
  data.weight_error = weight_error();
  data.flux_error = factor * error;
  data.least_coefficient = a.lower;
  data.coefficient_width = std::min(a.width(), 2. * a.distance(1));
  return true;
}

bool DataErrors::add_if_resolved(const VolumeDatum datum, const Enclosure &enclosure,
                                 const Enclosure &inverse, const unsigned n,
                                 const double negligible, DataOnCell &data) const
{
  if (datum == coefficient_datum)
    return add_coefficient(enclosure, inverse, n, data);

  const Enclosure density = determinant * enclosure;
  // Where c varies much, the modes of f and of c u_h are far greater than those of their
  // difference.
  const bool cancels =
      reaction_varies && n > least_points + 1 && next_rule(mesh.dim(), least_points, n) > 0;
  if (!resolves(density, degree - 1, n, cancels ? 1e-5 : load_share,
                negligible * determinant.upper))
    return false;
  const auto add_load = [&](const Enclosure &load)
  {
    const double error = std::min(load.width(), load.interpolation_error(n));
    if (datum == source_datum ? tests.has_value() : tests_form)
      (datum == source_datum ? data.tested_source_error : data.tested_form_error) +=
          std::min(error * test_value.magnitude(), (load * test_value).quadrature_error(n));
    data.load_error += error;
    data.load_moment_error +=
        geometry_degree > n ? error : std::min(error, 2. * load.distance(2 * n - geometry_degree));
    data.load_mean_error += std::min(load.width(), load.quadrature_error(n));
  };
  if (datum == source_datum)
  {
    add_load(density);
    return true;
  }
  add_load(density * solution);
  data.least_reaction = std::max(enclosure.lower, 0.);
  data.reaction_width = enclosure.width();
  data.reaction_error = 2. * density.distance(2 * (n - least_points + 1));
  return true;
}

unsigned DataErrors::determinant_degree() const
{
  return determinants.is_constant(lane)
             ? 0
             : std::min(mesh.kind.determinant_degree(geometry_degree), 8U);
}

unsigned DataErrors::projection_points(const VolumeDatum datum) const
{
  // It meets det J and the product of two functions that the least rule holds, or for f one of
  // them. The points then hold its own product with det J too.
  const unsigned n = (datum == source_datum ? 1 : 2) * (least_points - 1) + 1 +
                     (datum == source_datum ? 2 : 1) * determinant_degree();
  const bool meets_metric = datum == coefficient_datum && metric.least_determinant > 0.;
  return std::min(most_rule_points,
                  meets_metric ? 2 * metric.numerator_points - 1 + metric.projection_spare_degree
                               : n);
}

unsigned DataErrors::projection_degree(const VolumeDatum datum, const unsigned n) const
{
  return datum == source_datum ? projection_points(datum) - 1 - determinant_degree() : n - 1;
}

void DataErrors::add_projection(const VolumeDatum datum, const DataProjection &projection,
                                DataOnCell &data) const
{
  // If no piece has a bound, the guarantee is gone, and the samples will do.
  const double least = std::isfinite(projection.least) ? projection.least : projection.values[0];
  const double width = std::max(0., projection.greatest - least);
  if (datum == coefficient_datum)
  {
    data.least_coefficient = least;
    data.coefficient_width = width;
  }
  else if (datum == reaction_datum)
  {
    data.least_reaction = std::max(least, 0.);
    data.reaction_width = width;
  }
  else
  {
    data.load_rest += determinant.upper * projection.rest;
    const double drift = determinant.drift.value * projection.norm;
    data.load_error += determinant.upper * projection.error + drift;
    const double of_mean = determinant.upper * projection.absolute_error + drift;
    data.load_mean_error += of_mean;
    data.load_moment_error += of_mean;
    data.tested_source_error += of_mean * test_value.magnitude();
  }
}
} // namespace hypercircle::internal
