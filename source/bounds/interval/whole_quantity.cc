#include "bounds/interval/whole_quantity.h"

#include "bounds/interval/data_integrals.h"
#include "core/refusal.h"
#include "integration/points/mapped_points.h"
#include "integration/rules/assumptions.h"

namespace hypercircle::internal
{
namespace
{
QuantityBounds scaled(const double factor, QuantityBounds result)
{
  for (double *term : {&result.midpoint, &result.product, &result.dirichlet, &result.integration,
                       &result.geometry, &result.rounding})
    *term *= factor;
  return result;
}

/// Adds the errors of some integrals, times a factor, to the radius and to the shares.
QuantityBounds with_errors(const Mesh &mesh, const Integrals &integrals, const double factor,
                           QuantityBounds result)
{
  const double before = result.radius() - result.rounding;
  const double added = factor * mesh.sum(integrals.errors);
  result.integration += added;
  result.rounding += factor * integrals.rounding(mesh);
  result.failure = first_failure({result.failure, integrals.failure});
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    result.shares[k] =
        quotient(before * result.shares[k] + factor * integrals.errors[k], before + added);
    result.geometry_shares[k] *= quotient(before, before + added);
  }
  return result;
}

QuantityBounds divided(const Mesh &mesh, const Densities &densities, QuantityBounds result)
{
  const Integrals size = integrate_data(mesh, densities.in_cells, densities.on_faces);
  const double middle = size.total(mesh);
  const double error = mesh.sum(size.errors) + size.rounding(mesh);
  if (!(middle + error > 0.))
    refuse("The ball of the mean lies outside the domain.");
  // With the size s within this error of m, |J / s - j / m| <= (|J - j| + |j| error / m) / s.
  result.is_too_coarse = !(error < 0.5 * middle);
  if (result.is_too_coarse)
    result.failure = "the cells are too coarse for the ball of the mean; refinement mends that";
  const double divisor = result.is_too_coarse ? middle + error : middle;
  const double mean = result.midpoint / divisor;
  result = with_errors(mesh, size, std::abs(mean), std::move(result));
  result = scaled(1. / (result.is_too_coarse ? error : middle - error), std::move(result));
  result.midpoint = mean;
  return result;
}

/// The integrand of a mean for u_h at a point, in the mean over the cells that hold the point.
double value_at(const Mesh &mesh, const PointInCells &place, const ScaledRows &primal,
                const QuantityWeights &weights, const Datum &density)
{
  std::vector<double> sums(2);
  mesh.ranks.collectively(
      [&]
      {
        for (const auto &[cell, unit] : place.cells)
        {
          MappedPoints points(mesh, Rule::at(mesh.kind, {unit}));
          points.reinit(batches({cell})[0]);
          // The data may jump on the rim of the cell, so they are taken from just inside.
          PlainLocation x = points.location(0, 0);
          for (unsigned i = 0; i < mesh.n_corners(); ++i)
            x.x = x.x + 1e-10 * (mesh.corner(cell, i) - x.x);
          double value = 0.;
          for (std::size_t row = 0; row < primal.rows.size(); ++row)
          {
            std::array<Lanes, 3> own;
            points.function_values(primal.rows[row].solution, own.data());
            value += evaluate(weights.in_cells[row], x) * own[0][0];
            points.function_gradients(primal.rows[row].solution, own.data());
            points.push_gradients(own.data());
            for (unsigned d = 0; d < mesh.dim(); ++d)
              value += evaluate(weights.of_gradient[row][d], x) * own[d][0];
          }
          sums[0] += (primal.scales.solution * value + evaluate(weights.data_terms.in_cells, x)) /
                     evaluate(density, x);
          sums[1] += 1.;
        }
      });
  sums = mesh.ranks.sum(sums);
  return sums[0] / sums[1];
}
} // namespace

QuantityBounds whole_quantity(const Mesh &mesh, const ScaledRows &primal,
                              const QuantityWeights &weights, const Densities &densities,
                              const double unit, QuantityBounds integrals)
{
  QuantityBounds result = scaled(unit, std::move(integrals));
  if (const std::optional<PointInCells> &place = densities.unproven_point)
  {
    const double size = integrate_data(mesh, densities.in_cells, densities.on_faces).total(mesh);
    result = scaled(1. / size, std::move(result));
    result.midpoint = value_at(mesh, *place, primal, weights, densities.in_cells);
    return result;
  }
  if (const DataTerms &terms = weights.data_terms;
      !terms.in_cells.is_zero() || !terms.on_faces.is_zero())
  {
    const Integrals of_data = integrate_data(mesh, terms.in_cells, terms.on_faces);
    result.midpoint += of_data.total(mesh);
    result = with_errors(mesh, of_data, 1., std::move(result));
    for (const Datum &factor : terms.factors_of_normal)
      result.rounding += integrate_data(mesh, Datum::number("weight", 0.), factor).rounding(mesh);
  }
  if (densities.is_mean)
    result = divided(mesh, densities, std::move(result));
  result.midpoint += densities.given_value;
  result.rounding += rounding_share * std::abs(densities.given_value);
  return result;
}
} // namespace hypercircle::internal
