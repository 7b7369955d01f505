#include "goal/quantity_bounds.h"

#include "goal/correction_span.h"
#include "goal/integrals.h"

namespace hypercircle::internal
{
namespace
{
/// Of the sizes of the integrals. Samples count as exact to about that.
constexpr double rounding_share = 1e-13;

/// Bounds the residual of the other column at the least lifting of one column's misfit, beyond
/// add_misfit_times_flux(). @p lower is at most the dual norm of that residual.
double misfit_term(const Mesh &mesh, const UpperBound &own, const UpperBound &other,
                   const double lower)
{
  const double defects = other.residual - other.eta;
  const double seen = std::max(0., lower - defects);
  double of_means = 0.;
  for (const auto &[cell, norms] : own.misfit_norms)
    of_means += (std::abs(other.cells[cell].defect) + other.cells[cell].unknown_defect) * norms[0];
  return own.misfit * (std::sqrt(std::max(0., (other.eta - seen) * (other.eta + seen))) + defects) +
         mesh.ranks.sum(of_means);
}

/// Each error counts over its own bound, and the errors of integration as they are.
std::vector<double> share_out(const Mesh &mesh, const QuantityBounds &result,
                              const Integrals &integrals)
{
  std::vector<double> shares = integrals.errors;
  for (const UpperBound &bound : result.bounds)
  {
    const double total = mesh.sum(bound.indicators_squared);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      shares[k] +=
          (result.product + result.dirichlet) / 2. * quotient(bound.indicators_squared[k], total);
  }
  const double total = mesh.sum(shares);
  for (double &share : shares)
    share = quotient(share, total);
  return shares;
}
} // namespace

QuantityBounds::QuantityBounds(const FluxReconstruction &reconstruction, const Row &primal,
                               const Row &dual, const unsigned steps)
{
  const Mesh &mesh = reconstruction.mesh;
  const ByDegree<HdivSpace> &spaces = reconstruction.spaces;
  const auto integrate = [&](const Row &row, const Row &other, const CellRules::Purpose purpose)
  {
    return std::make_shared<ColumnData>(
        mesh, row.solution, row.problem, FluxResiduals::extra_points(mesh, spaces),
        reconstruction.degrees, purpose, face_degree_for_quantity(mesh, spaces), &other.solution);
  };
  const std::array<std::shared_ptr<ColumnData>, 2> data = {
      integrate(primal, dual, CellRules::Purpose::tested_residual),
      integrate(dual, primal, CellRules::Purpose::tested_source)};

  const auto raised = [&](const unsigned degree) { return Space::nodal(mesh.kind, degree + 1); };
  const CorrectionSpan span(reconstruction.patches,
                            {NodalResiduals(data[0], raised), NodalResiduals(data[1], raised)},
                            steps);

  std::array<FluxResiduals, 2> residuals = {FluxResiduals(data[0], spaces),
                                            FluxResiduals(data[1], spaces)};
  const std::vector<ReconstructedFlux> fluxes = reconstruction({residuals.data(), &residuals[1]});
  for (unsigned i = 0; i < 2; ++i)
    bounds[i] = bound_from_above(reconstruction, residuals[i], fluxes[i]);

  Integrals integrals(mesh);
  add_residual(*data[0], integrals);
  add_data(*data[1], integrals);
  dirichlet = bounds[0].misfit * bounds[1].misfit;
  for (unsigned i = 0; i < 2; ++i)
    if (bounds[i].misfit > 0.)
    {
      add_misfit_times_flux(reconstruction, *data[i], fluxes[1 - i], integrals);
      dirichlet +=
          misfit_term(mesh, bounds[i], bounds[1 - i], span.bound_from_below({1. * i, 1. - i}));
    }
  midpoint = mesh.ranks.sum(
      static_cast<double>(std::accumulate(integrals.values.begin(), integrals.values.end(), 0.L)));
  integration = mesh.sum(integrals.errors);
  rounding = rounding_share * mesh.sum(integrals.sizes);
  failure = integrals.failure;

  // The parallelogram identity, for errors that are scaled to the bound 1.
  if (const double unit = bounds[0].residual * bounds[1].residual; unit > 0.)
  {
    const std::array<double, 2> w = {1. / bounds[0].residual, 1. / bounds[1].residual};
    const std::array<double, 2> upper = bound_combinations(
        reconstruction,
        {{{residuals[0], fluxes[0], bounds[0]}, {residuals[1], fluxes[1], bounds[1]}}}, w);
    for (unsigned s = 0; s < 2; ++s)
    {
      const double sign = s == 0 ? 1. : -1.;
      const double lower = span.bound_from_below({w[0], sign * w[1]});
      const double gap = unit * (upper[s] - lower) * (upper[s] + lower) / 8.;
      if (gap < -(rounding + 1e-9 * unit))
        failure =
            "a lower bound of the combined errors exceeds the upper one, so one of them is false";
      midpoint += sign * unit * (upper[s] * upper[s] + lower * lower) / 8.;
      product += std::abs(gap);
    }
  }
  shares = share_out(mesh, *this, integrals);
}
} // namespace hypercircle::internal
