#include "equilibration/terms.h"

#include "core/refusal.h"
#include "integration/enclosure/local_datum.h"

#include <atomic>

namespace hypercircle::internal
{
namespace
{
/// Whether no component depends on its own coordinate, so that div b = 0 even where b jumps.
bool is_plainly_solenoidal(const Mesh &mesh, const std::vector<Datum> &b)
{
  bool is_constant = true;
  for (unsigned d = 0; d < b.size(); ++d)
  {
    is_constant = is_constant && b[d].constant;
    if (!b[d].constant && (!b[d].formula || b[d].formula->uses(variable::x + d) ||
                           b[d].formula->uses(variable::material)))
      return false;
  }
  return !mesh.has_periodic_faces || (is_constant && !mesh.has_rotated_faces);
}

Datum normal_component(const std::vector<Datum> &b)
{
  Datum result{b[0].name,
               {},
               [&b](const PlainLocation &at)
               {
                 double sum = 0.;
                 for (unsigned d = 0; d < b.size(); ++d)
                   sum += b[d].function(at) * at.normal[d];
                 return sum;
               }};
  if (b[0].is_sampled())
    return result;
  Expression e;
  unsigned sum = e.number(0.);
  for (unsigned d = 0; d < b.size(); ++d)
  {
    const unsigned component =
        b[d].constant ? e.number(*b[d].constant) : e.insert(*b[d].formula)[0];
    sum = e.apply(Operation::add, sum,
                  e.apply(Operation::multiply, component, e.variable(variable::normal + d)));
  }
  e.outputs = {sum};
  result.formula = std::make_shared<const Expression>(std::move(e));
  return result;
}

/// The greatest share of the norm's Robin term that the inflow takes, which is -b . n / (2 alpha).
/// Where its enclosure leaves open an inflow that no sample shows, it sets @p is_sampled. It fills
/// in the @p outflows.
double inflow_share(const FluxResiduals &residuals, const double speed, bool &is_sampled,
                    std::vector<double> &outflows)
{
  const Mesh &mesh = residuals.rules.mesh;
  const Datum datum = normal_component(residuals.rules.problem.convection);
  std::vector<double> shares(mesh.n_owned + 1);
  std::vector<double> left_open(mesh.n_owned + 1);
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    for_each_chart(
        mesh, residuals.boundary.cells_with(mesh, Condition::neumann, face), face,
        [&](const unsigned cell, const Chart &chart)
        {
          const unsigned n = first_sampled_rule(mesh, cell, mesh.cells[cell].degree + 4);
          LocalDatum local(datum, chart, LocalDatum::Sort::density);
          Piece whole;
          local.enclose_whole(whole, n);
          outflows[cell] = std::max(outflows[cell], whole.enclosure.magnitude());
          const double rounding = 1e-12 * speed * chart.area;
          if (whole.enclosure.lower >= -rounding)
            return;
          local.sample({}, SampleTable::get(chart.dim(), n, chart.collapsed, false).points);
          if (whole.enclosure.is_smooth() &&
              std::all_of(local.samples.begin(), local.samples.end(),
                          [&](const Lanes &value) { return value[0] >= -rounding; }))
            left_open[cell] = 1.;
          else
            shares[cell] =
                std::max(shares[cell],
                         -whole.enclosure.lower / (2. * residuals.neumann.least_robin(cell, face)));
        });
  is_sampled = mesh.sum(left_open) > 0.;
  return mesh.ranks.max(*std::max_element(shares.begin(), shares.end()));
}

/// Whether the cells at each vertex agree on b.
bool is_continuous(const Mesh &mesh, const Patches &patches, const std::vector<Datum> &b,
                   const double speed)
{
  const std::size_t width = b.size() + 1;
  CellData own(mesh.n_owned, mesh.hats_per_cell * width);
  std::vector<Coordinates> corners(mesh.n_corners());
  for (unsigned i = 0; i < corners.size(); ++i)
    corners[i] = mesh.kind.corner(i) + 1e-10 * (mesh.kind.centre() - mesh.kind.corner(i));
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        MappedPoints points(mesh, Rule::at(mesh.kind, corners));
        for (const Batch &batch : batches(cells))
        {
          points.locate(batch);
          for (unsigned l = 0; l < batch.size; ++l)
            for (unsigned i = 0; i < corners.size(); ++i)
              for (unsigned d = 0; d < width && bit(mesh.cells[batch.cells[l]].hanging, i) == 0;
                   ++d)
                own[batch.cells[l]][i * width + d] =
                    d < b.size() ? b[d].function(points.location(i, l)) : 1.;
        }
      });
  CellData sums = own;
  patches.sum(mesh, sums, false);
  bool differs = false;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (std::size_t i = 0; i < corners.size() * width; i += width)
      for (std::size_t d = 0; d < b.size() && own[cell][i + b.size()] > 0.; ++d)
        differs = differs ||
                  !(std::abs(own[cell][i + d] - sums[cell][i + d] / sums[cell][i + b.size()]) <=
                    1e-7 * speed);
  return !mesh.ranks.any(differs);
}

/// The greatest share of the norm's reaction term that the divergence takes, which is
/// div b / (2 c), by central differences at Gauss points. It tells whether div b @p vanishes.
double divergence_share(const FluxResiduals &residuals, const double speed, bool &vanishes)
{
  constexpr double step = 4e-6;
  const Mesh &mesh = residuals.rules.mesh;
  const std::size_t dim = mesh.dim();
  std::vector<double> shares(mesh.n_owned + 1);
  std::atomic<bool> has_sink = false;
  const auto rule_of = [&](const unsigned cell) {
    return CellRule{1, first_sampled_rule(mesh, cell, mesh.cells[cell].degree + 2)};
  };
  const auto work = [&](const CellRule &rule, const Indices &cells)
  {
    MappedPoints points(mesh, Rule::gauss(mesh.kind, rule.n_points));
    std::vector<Coordinates> shifted;
    for (const Coordinates &x : points.rule.points())
      for (std::size_t i = 0; i < 2 * dim; ++i)
        shifted.emplace_back(x)[i / 2] += i % 2 == 0 ? -step : step;
    MappedPoints around(mesh, Rule::at(mesh.kind, shifted));
    LaneVector values(dim * around.size());
    for (const Batch &batch : batches(cells))
    {
      points.reinit(batch);
      around.locate(batch);
      for (std::size_t d = 0; d < dim; ++d)
        around.sample(residuals.rules.problem.convection[d], &values[d * around.size()],
                      around.size());
      Lanes least = infinity;
      Lanes greatest = -infinity;
      for (std::size_t q = 0; q < points.size(); ++q)
      {
        Lanes divergence = 0.;
        for (std::size_t d = 0; d < dim; ++d)
          for (std::size_t i = 0, k = d * around.size() + 2 * dim * q; i < dim; ++i, k += 2)
            divergence +=
                points.inverse_jacobian(q)[i][d] * (values[k + 1] - values[k]) / (2. * step);
        least = min(least, divergence);
        greatest = max(greatest, divergence);
      }
      for (unsigned l = 0; l < batch.size; ++l)
      {
        const CellSummary &cell = residuals.cells[batch.cells[l]];
        const double rounding = 1e-9 * speed / mesh.diameter(batch.cells[l]);
        if (least[l] < -rounding)
          has_sink = true;
        // The points do not reach the faces, so the range that they show is widened.
        if (!(greatest[l] <= rounding))
          shares[batch.cells[l]] = (1.5 * greatest[l] - 0.5 * least[l]) * cell.least_determinant /
                                   (2. * cell.least_reaction);
      }
    }
  };
  for_each_rule(mesh, index_range(0, mesh.n_owned), rule_of, work);
  const double share = mesh.ranks.max(*std::max_element(shares.begin(), shares.end()));
  vanishes = !mesh.ranks.any(has_sink) && share == 0.;
  return share;
}

} // namespace

ConvectionTerms::ConvectionTerms(const FluxResiduals &residuals, const Patches &patches,
                                 const std::vector<double> &eta_squared)
    : residuals(residuals), eta_squared(eta_squared), speeds(residuals.rules.mesh.n_owned + 1),
      outflows(speeds.size())
{
  const Mesh &mesh = residuals.rules.mesh;
  const std::vector<Datum> &b = residuals.rules.problem.convection;
  std::vector<double> roughness(speeds.size());
  for_each_chart(
      mesh, index_range(0, mesh.n_owned), {},
      [&](const unsigned cell, const Chart &chart)
      {
        for (const Datum &component : b)
        {
          Piece whole;
          LocalDatum(component, chart)
              .enclose_whole(whole, first_sampled_rule(mesh, cell, mesh.cells[cell].degree + 4));
          speeds[cell] = std::hypot(speeds[cell], whole.enclosure.magnitude());
          roughness[cell] += whole.enclosure.is_smooth() ? whole.enclosure.noise : infinity;
        }
        // On the true cell, b is pulled back by other cofactors.
        if (const ShapeRemainder *remainder = mesh.shape.remainder(cell))
          speeds[cell] *= 1. + remainder->measure_change(mesh.dim() - 1);
      });
  const double speed = mesh.ranks.max(*std::max_element(speeds.begin(), speeds.end()));
  if (!std::isfinite(speed))
    refuse("The convection is not seen to be bounded.");

  const auto unknown = [&](const std::string &why) {
    stability = {{}, {}, "the value bounds the residual only, since " + why};
  };
  double share = inflow_share(residuals, speed, is_sampled, outflows);
  if (!(share < 1.))
    unknown("the convection enters through a Neumann face, and the Robin coefficient is not above "
            "half of it");
  else if (!is_plainly_solenoidal(mesh, b))
  {
    is_sampled = true;
    if (mesh.ranks.max(*std::max_element(roughness.begin(), roughness.end())) > 1e-6 * speed ||
        !is_continuous(mesh, patches, b, speed))
      unknown("the convection is not smooth in the cells and continuous between them, so its "
              "divergence is not known");
    else if (share = std::max(share, divergence_share(residuals, speed, is_solenoidal));
             !(share < 1.))
      unknown("the reaction is not above half the divergence of the convection");
  }
  is_solenoidal = is_solenoidal && stability.monotonicity;
  if (stability.monotonicity)
    stability.monotonicity = 1. - share;
}

double ConvectionTerms::increase(const ZeroedVector<CellTerms> &terms,
                                 const double negligible) const
{
  const Mesh &mesh = residuals.rules.mesh;
  const double added = mesh.sum(
      [&](const unsigned k) {
        return terms[k].squared() + 2. * std::sqrt(terms[k].squared()) * std::sqrt(eta_squared[k]);
      });
  const double own = mesh.sum(eta_squared);
  return added == 0. ? 0.
                     : added / (std::sqrt(own + added) + std::sqrt(own)) +
                           unknown_defect_term(residuals, terms, negligible);
}

double ConvectionTerms::of_misfit(const std::vector<double> &energies,
                                  const double negligible) const
{
  const Mesh &mesh = residuals.rules.mesh;
  ZeroedVector<CellTerms> terms(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    // It is a load of this norm and of unknown mean.
    const CellSummary &cell = residuals.cells[k];
    terms[k].unknown_defect =
        speeds[k] * std::sqrt(energies[k] * residuals.rules.further->greatest_determinants[k] /
                              cell.least_coefficient);
    terms[k].oscillation = mesh.kind.poincare_constant() * std::sqrt(gradient_constant(cell)) *
                           terms[k].unknown_defect;
  }
  return increase(terms, negligible);
}

double ConvectionTerms::by_parts(const DirichletTerm &lifting, const double negligible) const
{
  const Mesh &mesh = residuals.rules.mesh;
  ZeroedVector<CellTerms> terms(mesh.n_owned);
  for (const auto &[k, norms] : lifting.norms)
  {
    // They are a flux, and a Neumann value of unknown mean.
    const CellSummary &cell = residuals.cells[k];
    terms[k].flux =
        speeds[k] * norms[0] *
        std::sqrt(residuals.rules.further->greatest_determinants[k] / cell.least_coefficient);
    terms[k].unknown_defect = outflows[k] * norms[1];
    terms[k].neumann = std::hypot(mesh.kind.trace_constant(), CellKind::mean_constant) *
                       std::sqrt(gradient_constant(cell)) * terms[k].unknown_defect;
  }
  return increase(terms, negligible);
}
} // namespace hypercircle::internal
