#include "goal/quantity_bounds.h"

#include "equilibration/stress/stress_bound.h"
#include "goal/correction_span.h"
#include "goal/integrals.h"

namespace hypercircle::internal
{
namespace
{
/// Of the sizes of the integrals. Samples count as exact to about that.
constexpr double rounding_share = 1e-13;

using Weights = std::array<double, 2>;

/// Bounds the residual of the other column at the least lifting of the misfit of column i, beyond
/// add_misfit_times_flux() and what its defects do on the Dirichlet faces.
double misfit_term(const CorrectionSpan &span, const unsigned i, const double misfit,
                   const double other_eta, const Bound &other)
{
  const double defects = other.residual - other_eta;
  const double seen = std::max(0., span.bound_from_below({1. * i, 1. - i}) - defects);
  return misfit * (std::sqrt(std::max(0., (other_eta - seen) * (other_eta + seen))) + defects +
                   2. * other.shape_residual);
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

/// Each error counts over its own bound, and the errors of integration and of the shape as they
/// are.
void share_out(const Mesh &mesh, const Integrals &integrals, std::vector<double> of_shape,
               QuantityBounds &result)
{
  std::vector<double> shares = integrals.errors;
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
}

/// Adds the integrals and the parallelogram identity to a result that has its bounds.
void conclude(const Mesh &mesh, const Integrals &integrals, std::vector<double> of_shape,
              const CorrectionSpan &span,
              const std::function<Weights(const Weights &)> &bound_from_above,
              QuantityBounds &result)
{
  const auto &[primal, dual] = result.bounds;
  result.midpoint = mesh.ranks.sum(
      static_cast<double>(std::accumulate(integrals.values.begin(), integrals.values.end(), 0.L)));
  result.dirichlet += primal.misfit * dual.misfit;
  result.integration = mesh.sum(integrals.errors);
  result.geometry = mesh.sum(of_shape);
  result.rounding =
      mesh.sum([&](const unsigned k)
               { return (rounding_share + position_error(mesh, k)) * integrals.sizes[k]; });
  result.failure = integrals.failure;

  // The errors are scaled to the bound 1.
  if (const double unit = primal.residual * dual.residual; unit > 0.)
  {
    const Weights w = {1. / primal.residual, 1. / dual.residual};
    const Weights upper = bound_from_above(w);
    for (unsigned s = 0; s < 2; ++s)
    {
      const double sign = s == 0 ? 1. : -1.;
      const double lower = span.bound_from_below({w[0], sign * w[1]});
      const double gap = unit * (upper[s] - lower) * (upper[s] + lower) / 8.;
      if (gap < -(result.rounding + 1e-9 * unit))
        result.failure =
            "a lower bound of the combined errors exceeds the upper one, so one of them is false";
      result.midpoint += sign * unit * (upper[s] * upper[s] + lower * lower) / 8.;
      result.product += std::abs(gap);
    }
  }
  share_out(mesh, integrals, std::move(of_shape), result);
}

void enclose_scalar(const FluxReconstruction &reconstruction, const Row &primal, const Row &dual,
                    const unsigned steps, QuantityBounds &result)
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
  const std::array<UpperBound, 2> bounds = {
      bound_from_above(reconstruction, residuals[0], fluxes[0]),
      bound_from_above(reconstruction, residuals[1], fluxes[1])};

  Integrals integrals(mesh);
  add_residual(*data[0], integrals);
  add_data(*data[1], integrals);
  for (unsigned i = 0; i < 2; ++i)
  {
    const UpperBound &other = bounds[1 - i];
    result.bounds[i] = static_cast<const Bound &>(bounds[i]);
    if (bounds[i].misfit == 0.)
      continue;
    add_misfit_times_flux(reconstruction, *data[i], data[i]->rules.problem, fluxes[1 - i],
                          integrals);
    double of_means = 0.;
    for (const auto &[cell, norms] : bounds[i].misfit_norms)
      of_means +=
          (std::abs(other.cells[cell].defect) + other.cells[cell].unknown_defect) * norms[0];
    result.dirichlet +=
        misfit_term(span, i, bounds[i].misfit, other.eta, other) + mesh.ranks.sum(of_means);
  }
  conclude(
      mesh, integrals, product_changes(mesh, bounds[0].metric, bounds[1].metric), span,
      [&](const Weights &w)
      {
        return bound_combinations(
            reconstruction,
            {{{residuals[0], fluxes[0], bounds[0]}, {residuals[1], fluxes[1], bounds[1]}}}, w);
      },
      result);
}

void enclose_elastic(const FluxReconstruction &reconstruction, const ScaledRows &primal,
                     const ScaledRows &dual, const unsigned steps, QuantityBounds &result)
{
  const Mesh &mesh = reconstruction.mesh;
  const HdivSpace &space = reconstruction.spaces[mesh.degree];
  const KornConstants korn(mesh);
  const Body body(mesh, primal.rows[0].problem, 2 * mesh.degree);
  const std::array<Deformation, 2> both = {
      Deformation(body, primal.rows, space.degree, CellRules::Purpose::tested_source, &dual.rows),
      Deformation(body, dual.rows, space.degree, CellRules::Purpose::tested_source, &primal.rows)};
  const std::array<StressBound, 2> bounds = {
      StressBound(reconstruction, both[0], korn, primal.flux_unit()),
      StressBound(reconstruction, both[1], korn, dual.flux_unit())};
  const CorrectionSpan span(reconstruction.patches,
                            {ElasticResiduals(both[0]), ElasticResiduals(both[1])}, steps);

  Integrals integrals(mesh);
  subtract_product(both[0], both[1], integrals);
  for (unsigned i = 0; i < 2; ++i)
  {
    const StressBound &other = bounds[1 - i];
    result.bounds[i] = static_cast<const Bound &>(bounds[i]);
    for (std::size_t row = 0; row < other.rows.size(); ++row)
    {
      add_data(*both[i].columns[row], integrals);
      if (bounds[i].misfit > 0.)
        add_misfit_times_flux(reconstruction, *both[i].columns[row], bounds[i].lifted[row],
                              other.rows[row], integrals);
    }
    result.dirichlet +=
        misfit_term(span, i, bounds[i].misfit, other.eta, other) +
        mesh.sum([&](const unsigned k) { return other.tractions[k] * bounds[i].misfit_traces[k]; });
  }
  conclude(
      mesh, integrals, product_changes(mesh, bounds[0].metric, bounds[1].metric), span,
      [&](const Weights &w) {
        return bound_combinations(space, korn, {{{both[0], bounds[0]}, {both[1], bounds[1]}}}, w);
      },
      result);
}
} // namespace

QuantityBounds::QuantityBounds(const FluxReconstruction &reconstruction, const ScaledRows &primal,
                               const ScaledRows &dual, const unsigned steps)
{
  if (primal.rows[0].problem.bulk_modulus)
    enclose_elastic(reconstruction, primal, dual, steps, *this);
  else
    enclose_scalar(reconstruction, primal.rows[0], dual.rows[0], steps, *this);
}
} // namespace hypercircle::internal
