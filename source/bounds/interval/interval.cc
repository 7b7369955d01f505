#include "bounds/interval/interval.h"

#include "bounds/interval/correction_span.h"
#include "bounds/interval/integrals.h"
#include "bounds/upper_bound.h"

namespace hypercircle::internal
{
namespace
{
/// Bounds the work of one residual on the least lifting of the misfit of the other solution, which
/// has the number @p i. That work is beyond what misfit_times_flux() has computed of it.
double misfit_term(const Mesh &mesh, const CorrectionSpan &span, const unsigned i,
                   const UpperBound &own, const UpperBound &other)
{
  const double defects = other.bound.residual - other.eta;
  const double seen = std::max(0., span.bound_from_below({1. * i, 1. - i}) - defects);
  const double unseen = std::sqrt(std::max(0., (other.eta - seen) * (other.eta + seen)));
  const Misfit &misfit = own.misfit;
  return own.bound.misfit * (unseen + defects + 2. * other.bound.shape_residual) +
         misfit.of_boundary * defects +
         mesh.sum(
             [&](const unsigned k)
             {
               return other.defect_loads[k] * misfit.sizes[k] +
                      (misfit.violations.empty() ? 0.
                                                 : other.multipliers[k] * misfit.violations[k]);
             });
}

/// By how much the energy product of the two solutions can differ on each true cell.
std::vector<double> product_changes(const Mesh &mesh, const MetricChange &primal,
                                    const MetricChange &dual)
{
  std::vector<double> changes(mesh.n_owned);
  std::size_t i = 0;
  for (const auto &entry : mesh.shape.remainders)
    changes[entry.first] = primal.of_product(dual, i++);
  return changes;
}

/// Returns the result with its shares. The errors of integration and of the shape count where they
/// arise, and the rest goes by the indicators of the two bounds.
QuantityBounds with_shares(const Mesh &mesh, std::vector<double> shares,
                           std::vector<double> of_shape, QuantityBounds result)
{
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    shares[k] += of_shape[k];
  for (const Bound &bound : result.bounds)
  {
    const double half = (result.product + result.dirichlet) / 2.;
    const double total = mesh.sum(bound.indicators_squared);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      shares[k] += half * quotient(bound.indicators_squared[k], total);
    for (std::size_t k = 0; k < bound.geometry_squared.size(); ++k)
      of_shape[k] += half * quotient(bound.geometry_squared[k], total);
  }
  const double total = mesh.sum(shares);
  for (std::vector<double> *list : {&shares, &of_shape})
    for (double &share : *list)
      share = quotient(share, total);
  result.shares = std::move(shares);
  result.geometry_shares = std::move(of_shape);
  return result;
}

/// Returns the result with the dual weighted residual of its two bounds as the radius.
QuantityBounds with_local_products(const Mesh &mesh, QuantityBounds result)
{
  result.shares = result.geometry_shares = std::vector<double>(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    result.shares[k] = std::sqrt(result.bounds[0].indicators_squared[k]) *
                       std::sqrt(result.bounds[1].indicators_squared[k]);
  result.product = mesh.sum(result.shares);
  result.dirichlet = result.integration = result.geometry = 0.;
  for (double &share : result.shares)
    share = quotient(share, result.product);
  return result;
}

/// Encloses the energy product of the two errors by the parallelogram identity, and returns the
/// result with it.
QuantityBounds with_product(const std::array<UpperBound, 2> &bounds, const UpperTerms &primal,
                            const UpperTerms &dual, const CorrectionSpan &span,
                            QuantityBounds result)
{
  const double unit = bounds[0].bound.residual * bounds[1].bound.residual;
  if (!(unit > 0.))
    return result;
  // The weights scale both errors to the bound 1.
  const std::array<double, 2> w = {1. / bounds[0].bound.residual, 1. / bounds[1].bound.residual};
  const std::array<double, 2> local = primal.combined_with(dual, w);
  const double norm_factor = std::max(bounds[0].bound.norm_factor, bounds[1].bound.norm_factor);
  // The residual of an exact solution is mere rounding, which its weight magnifies.
  const double noise = rounding_share * (w[0] * bounds[0].flux_size + w[1] * bounds[1].flux_size);
  for (unsigned s = 0; s < 2; ++s)
  {
    const double sign = s == 0 ? 1. : -1.;
    double upper = norm_factor * local[s];
    for (unsigned i = 0; i < 2; ++i)
      upper += w[i] * (bounds[i].bound.residual - bounds[i].eta);
    const double lower = std::max(0., span.bound_from_below({w[0], sign * w[1]}) - noise);
    const double gap = unit * (upper - lower) * (upper + lower) / 8.;
    if (gap < -(result.rounding + 1e-9 * unit))
      result.failure =
          "a lower bound of the combined errors exceeds the upper one, so one of them is false";
    result.midpoint += sign * unit * (upper * upper + lower * lower) / 8.;
    result.product += std::abs(gap);
  }
  return result;
}
} // namespace

QuantityBounds enclose_quantity(const Equation &equation, const FluxReconstruction &reconstruction,
                                const ScaledRows &primal, const ScaledRows &dual,
                                const unsigned steps, const bool has_finite_energy)
{
  const Mesh &mesh = reconstruction.mesh;
  const ResidualForms residuals = equation.for_interval(reconstruction, primal, dual);
  const CorrectionSpan span =
      equation.has_constraint()
          ? CorrectionSpan()
          : CorrectionSpan(residuals, correct(reconstruction.patches, residuals, steps));
  const std::vector<EquilibratedRows> rows = equilibrate(reconstruction, residuals);
  std::array<std::unique_ptr<const UpperTerms>, 2> terms;
  std::array<UpperBound, 2> bounds;
  for (unsigned i = 0; i < 2; ++i)
  {
    terms[i] = residuals[i]->upper_terms(reconstruction, rows[i]);
    bounds[i] = bound_from_above(reconstruction.patches, *residuals[i], *terms[i]);
  }

  // The integrals are Res(z_h) + J(u_h), and what the misfits of the boundary values add.
  QuantityBounds result;
  Integrals integrals = residuals[0]->tested();
  integrals += residuals[1]->tested_loads();
  result.dirichlet = bounds[0].bound.misfit * bounds[1].bound.misfit;
  for (unsigned i = 0; i < 2; ++i)
    if (bounds[i].bound.misfit > 0.)
    {
      for (std::size_t row = 0; row < rows[i].fluxes.size(); ++row)
        integrals += misfit_times_flux(reconstruction, *residuals[i]->columns[row],
                                       bounds[i].misfit.problems[row], rows[1 - i].fluxes[row]);
      result.dirichlet += misfit_term(mesh, span, i, bounds[i], bounds[1 - i]);
    }

  std::vector<double> of_shape = product_changes(mesh, bounds[0].metric, bounds[1].metric);
  result.midpoint = integrals.total(mesh);
  result.integration = mesh.sum(integrals.errors);
  result.geometry = mesh.sum(of_shape);
  result.rounding = integrals.rounding(mesh);
  result.failure = integrals.failure;
  if (!has_finite_energy)
  {
    result.bounds = {std::move(bounds[0].bound), std::move(bounds[1].bound)};
    return with_local_products(mesh, std::move(result));
  }
  result = with_product(bounds, *terms[0], *terms[1], span, std::move(result));
  result.bounds = {std::move(bounds[0].bound), std::move(bounds[1].bound)};
  return with_shares(mesh, std::move(integrals.errors), std::move(of_shape), std::move(result));
}
} // namespace hypercircle::internal
