#include "bounds/terms/metric_change.h"

#include "integration/enclosure/local_datum.h"
#include "integration/rules/energy_bounds.h"

namespace hypercircle::internal
{
namespace
{
template <typename Value>
double sum_over(const Mesh &mesh, const std::size_t size, const Value &value)
{
  double sum = 0.;
  for (std::size_t i = 0; i < size; ++i)
    sum += value(i);
  return mesh.ranks.sum(sum);
}

double greatest_of(const Mesh &mesh, const std::vector<double> &values)
{
  return mesh.ranks.max(values.empty() ? 0. : *std::max_element(values.begin(), values.end()));
}

/// Gives the inexact cells shares of a squared amount, in proportion to weights.
void share_among_inexact_cells(const Mesh &mesh, const double amount,
                               const std::vector<double> &weights, std::vector<double> &by_cell)
{
  const double total =
      sum_over(mesh, weights.size(), [&](const std::size_t i) { return weights[i]; });
  by_cell.resize(mesh.n_owned);
  auto weight = weights.begin();
  for (const auto &entry : mesh.shape.remainders)
    by_cell[entry.first] += amount * quotient(*weight++, total);
}
} // namespace

double metric_share(const unsigned dim, const ShapeRemainder &remainder, const double condition)
{
  const double of_measure = remainder.measure_change(dim / 2.);
  return of_measure + (1. + of_measure) * std::sqrt(condition) * remainder.gradient_change();
}

double MetricChange::of_product(const Mesh &mesh, const MetricChange &other) const
{
  return !mesh.shape.has_remainders
             ? 0.
             : sum_over(mesh, norms.size(),
                        [&](const std::size_t i) { return of_product(other, i); });
}

double MetricChange::greatest_share(const Mesh &mesh) const
{
  return greatest_of(mesh, shares);
}

double MetricChange::of_norm(const Mesh &mesh) const
{
  return !mesh.shape.has_remainders
             ? 0.
             : std::sqrt(sum_over(mesh, norms.size(),
                                  [&](const std::size_t i) { return changes[i] * changes[i]; }));
}

MetricChange metric_change(const ColumnData &data, const FEField &v, const EnergyTerms terms)
{
  const Mesh &mesh = data.rules.mesh;
  if (!mesh.shape.has_remainders)
    return {};
  const Indices cells = mesh.shape.inexact_cells();
  std::vector<double> conditions(cells.size(), 1.);
  if (const Datum &coefficient = data.rules.problem.coefficient; coefficient.tensor)
    for_each_chart(
        mesh, cells, {},
        [&](const unsigned cell, const Chart &chart)
        {
          Piece whole;
          LocalDatum(coefficient, chart).enclose_whole(whole, mesh.cells[cell].degree + 4);
          const double least = std::max(whole.enclosure.lower, data.rules[cell].least_coefficient);
          conditions[std::lower_bound(cells.begin(), cells.end(), cell) - cells.begin()] =
              least > 0. ? std::min(whole.enclosure.upper / least, 1e100) : 1e100;
        });

  const EnergyBounds bounds = std::move(bound_energies(data.rules, data.neumann, {&v}, cells)[0]);
  MetricChange change;
  for (std::size_t i = 0; i < cells.size(); ++i)
  {
    change.shares.push_back(
        metric_share(mesh.dim(), *mesh.shape.remainder(cells[i]), conditions[i]));
    // Where c is projected, a quantity takes its term apart from the load again.
    const bool takes_all =
        terms == EnergyTerms::all || data.rules[cells[i]].is_projected[reaction_datum];
    change.norms.push_back(std::sqrt((takes_all ? bounds.energies : bounds.of_gradient)[cells[i]]));
    change.changes.push_back(change.shares[i] * change.norms[i]);
  }
  return change;
}

ResidualChange change_of_gradients(const MetricChange &solution)
{
  ResidualChange change{solution.changes, solution.shares};
  for (std::size_t i = 0; i < change.loads.size(); ++i)
    change.loads[i] += (solution.norms[i] + solution.changes[i]) * solution.shares[i];
  return change;
}

Bound widened_to_shape(const Mesh &mesh, const MetricChange &solution, const ResidualChange &change,
                       Bound bound)
{
  if (!mesh.shape.has_remainders)
    return bound;
  const std::size_t n = change.loads.size();
  std::vector<double> squares(n);
  for (std::size_t i = 0; i < n; ++i)
    squares[i] = change.loads[i] * change.loads[i];
  const double of_residual =
      std::sqrt(sum_over(mesh, n, [&](const std::size_t i) { return squares[i]; }));
  const double of_norm = greatest_of(mesh, change.shares);
  if (!(of_norm <= greatest_norm_change) && bound.failure.empty())
  {
    bound.is_too_coarse = true;
    bound.failure = "the cells on the curved shape are too coarse for this material or these "
                    "supports; refinement mends that";
  }

  const double before = std::hypot(bound.residual, bound.misfit);
  if (!change.loads_cover_norm)
    bound.norm_factor =
        1. / (1. - (of_norm <= greatest_norm_change ? of_norm : greatest_norm_change));
  bound.shape_residual =
      (bound.norm_factor - 1.) * bound.residual + bound.norm_factor * of_residual;
  bound.residual += bound.shape_residual;
  bound.misfit *= 1. + solution.greatest_share(mesh);
  const double after = std::hypot(bound.residual, bound.misfit);
  bound.terms["geometry"] = after - before;

  // The cells with the greatest shares are to blame for the change of the norm.
  for (std::size_t i = 0; i < n; ++i)
    if (!change.loads_cover_norm || change.shares[i] > greatest_norm_change)
      squares[i] += std::pow(change.shares[i] * before, 2);
  std::vector<double> shares;
  share_among_inexact_cells(mesh, (after - before) * (after + before), squares, shares);
  bound.geometry_squared.resize(mesh.n_owned);
  for (const auto &entry : mesh.shape.remainders)
  {
    bound.geometry_squared[entry.first] += shares[entry.first];
    bound.indicators_squared[entry.first] += shares[entry.first];
  }
  return bound;
}

Bound lowered_to_shape(const Mesh &mesh, const MetricChange &solution, const MetricChange &rho,
                       Bound bound)
{
  if (!mesh.shape.has_remainders || bound.residual == 0.)
    return bound;
  const double factor = std::max(0., bound.size - solution.of_product(mesh, rho) / bound.residual) /
                        (bound.size + rho.of_norm(mesh));
  std::vector<double> weights(rho.norms.size());
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights[i] = solution.of_product(rho, i) + bound.residual * rho.changes[i];
  share_among_inexact_cells(mesh, std::pow((1. - factor) * bound.residual, 2), weights,
                            bound.geometry_squared);
  bound.residual *= factor;
  for (double &share : bound.indicators_squared)
    share *= factor * factor;
  return bound;
}
} // namespace hypercircle::internal
