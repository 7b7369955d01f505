#include "integration/enclosure/local_datum.h"

/// @file
/// The members of LocalDatum that take samples, and that estimate an enclosure from them.

namespace hypercircle::internal
{
namespace
{
SmallMatrix<double> unpack(const unsigned dim, const Lanes &entries)
{
  SmallMatrix<double> a{};
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      a[i][j] = entries[packed_index(i, j)];
  return a;
}

/// Whether each sample of a scalar is near one end of the range, and both ends are met.
bool shows_jump(const LaneVector &samples, const Enclosure &range)
{
  const double margin = 0.02 * range.width();
  std::size_t n_low = 0;
  std::size_t n_high = 0;
  for (const Lanes &sample : samples)
  {
    n_low += std::abs(sample[0] - range.lower) < margin ? 1 : 0;
    n_high += std::abs(sample[0] - range.upper) < margin ? 1 : 0;
  }
  return n_low > 0 && n_high > 0 && n_low + n_high == samples.size();
}
} // namespace

Enclosure enclose_sampled_tensor(const unsigned dim,
                                 const std::function<Enclosure(unsigned, unsigned)> &entry,
                                 const unsigned n_points,
                                 const std::function<SmallMatrix<double>(unsigned)> &at)
{
  Enclosure result = enclose_tensor(dim, entry);
  if (!result.is_bounded() || result.term(1) + result.noise < 0.2 * result.lower)
    return result;
  // The ranges of the entries overstate that of the eigenvalues.
  result.lower = infinity;
  result.upper = -infinity;
  SmallMatrix<double> previous{};
  for (unsigned q = 0; q < n_points; ++q)
    if (const SmallMatrix<double> a = at(q); q == 0 || a != previous)
    {
      const Coordinates values = Eigensystem(dim, previous = a).values;
      result.lower = std::min(result.lower, values[0]);
      result.upper = std::max(result.upper, values[dim - 1]);
    }
  return result;
}

double LocalDatum::probe_drift() const
{
  const ChartDrift &drift = chart.drift;
  double greatest = 0.;
  for (const Coordinates &point :
       SampleTable::get(chart.dim(), 2, chart.collapsed, false).gauss_points)
  {
    double area = 0.;
    const PlainLocation mapped = chart.location(point, area);
    std::array<double, 9> values{};
    datum.evaluate(mapped, values.data());

    double sum = 0.;
    const auto probe = [&](const auto &change)
    {
      // A step out of the domain of the callable tells nothing, so then the other direction serves.
      for (const double sign : {1., -1.})
      {
        PlainLocation moved = mapped;
        change(moved, sign);
        std::array<double, 9> others{};
        datum.evaluate(moved, others.data());
        double difference = 0.;
        for (unsigned c = 0; c < datum.n_components(); ++c)
          difference += std::abs(others[c] - values[c]);
        if (std::isfinite(difference))
        {
          sum += difference;
          return;
        }
      }
    };
    for (unsigned d = 0; d < chart.part->cell.dim; ++d)
    {
      probe([&](PlainLocation &at, const double sign) { at.x[d] += sign * drift.shift[d]; });
      probe([&](PlainLocation &at, const double sign) { at.tilt[d] = sign * drift.tilt; });
      if (drift.normal > 0.)
        probe([&](PlainLocation &at, const double sign) { at.normal[d] += sign * drift.normal; });
    }
    if (drift.solution > 0.)
      probe([&](PlainLocation &at, const double sign) { at.solution += sign * drift.solution; });
    greatest = std::max(greatest, sort == Sort::density ? area * sum : sum);
  }
  return 2. * greatest;
}

void LocalDatum::enclose_callable(Piece &piece, const SampleTable &table)
{
  const unsigned dim = chart.dim();
  const unsigned n = table.points.size();
  std::vector<Coordinates> &points = sampled_points = table.points;
  search_lattice(piece.box, table, points);
  for (const Coordinates &outlier : piece.outliers)
  {
    Coordinates &x = points.emplace_back();
    for (unsigned d = 0; d < dim; ++d)
      x[d] = (outlier[d] - piece.box.lower[d]) / piece.box.size[d];
  }
  // In a small piece a Gauss point may meet a singularity that can be integrated.
  evaluate(piece.box, points, piece.box.measure(false) == 1. ? table.gauss.size() : 0);

  // Most pieces of a datum that jumps lie on one side.
  if (const double first = samples[0][0];
      !datum.tensor && std::isfinite(first) && (inverses.empty() || first > 0.) &&
      std::all_of(samples.begin(), samples.end(), [&](const Lanes &x) { return x[0] == first; }))
  {
    piece.outliers.clear();
    piece.directions = 7;
    piece.enclosure = first;
    if (!inverses.empty())
      piece.inverse = inverses[0][0];
    return;
  }
  table.summarize(samples.data(), summary);
  unsigned worst = 0;
  for (unsigned l = 1; l <= packed_index(datum.tensor_dim - 1, datum.tensor_dim - 1); ++l)
    worst = summary.misfit[l] <= summary.misfit[worst] ? worst : l;
  std::array<Coordinates, 2> outliers = table.outliers(samples.data(), worst);
  for (unsigned q = n; q < points.size(); ++q)
  {
    const Lanes misfit = samples[q] - table.interpolate(samples.data(), points[q]);
    if (!(std::abs(misfit[worst]) <= summary.misfit[worst]))
      outliers[1] = points[q];
    summary.least = min(summary.least, samples[q]);
    summary.greatest = max(summary.greatest, samples[q]);
    summary.misfit = max(abs(misfit), summary.misfit) + 0. * misfit;
  }
  piece.outliers = {piece.box(outliers[0]), piece.box(outliers[1])};
  piece.directions = table.directions(samples.data());
  if (piece.directions == 0)
    piece.directions = 7;

  double share = 0.;
  for (unsigned d = 0; d < dim; ++d)
    share = std::min(std::max(share, resolution[d] / piece.box.size[d]), 1e-4);
  const auto entry = [&](const unsigned i, const unsigned j)
  { return summary.enclose(packed_index(i, j), share); };
  piece.enclosure = !datum.tensor ? entry(0, 0)
                                  : enclose_sampled_tensor(dim, entry, points.size(),
                                                           [&](const unsigned q)
                                                           { return unpack(dim, samples[q]); });
  if (!datum.tensor && sort != Sort::trace && shows_jump(samples, piece.enclosure))
    set_range(piece, piece.enclosure.lower, piece.enclosure.upper);
  else if (datum.sign == Datum::Sign::positive)
  {
    table.summarize(inverses.data(), summary);
    piece.inverse = datum.tensor ? enclose_tensor(dim, entry) : entry(0, 0);
  }
}

void LocalDatum::set_range(Piece &piece, const double lower, const double upper) const
{
  piece.enclosure = {lower, upper};
  if (datum.sign == Datum::Sign::positive)
    piece.inverse = power(piece.enclosure, -1.);
}

bool LocalDatum::inherit_jump(Piece &part, const Piece &whole)
{
  const Enclosure &range = whole.enclosure;
  if (!is_sampled() || datum.tensor || range.is_smooth() || !range.is_bounded())
    return false;
  evaluate(part.box, SampleTable::get(chart.dim(), 1, false, false).points, 0);
  if (!shows_jump(samples, range))
    return false;
  const auto [least, greatest] = std::minmax_element(
      samples.begin(), samples.end(), [](const Lanes &a, const Lanes &b) { return a[0] < b[0]; });
  set_range(part, std::min(range.lower, (*least)[0]), std::max(range.upper, (*greatest)[0]));

  const Lanes *corners = &samples[1];
  unsigned crossed = 0;
  for (unsigned d = 0; d < chart.dim(); ++d)
    for (unsigned i = 0; i < 1U << chart.dim(); ++i)
      if (corners[i][0] - corners[i ^ 1U << d][0] > range.width() / 2.)
        crossed |= 1U << d;
  part.directions = crossed == 0 ? 7 : crossed;
  return true;
}

const Lanes *LocalDatum::evaluate_formula(const Box &box, const Coordinates *points,
                                          const unsigned n,
                                          const std::array<PlainLocation, n_lanes> &locations)
{
  sampled_variables.resize(variable::count + chart.cell_functions.size(), 0.);
  sampled_nodes.resize(datum.formula->nodes.size());
  Lanes *variables = sampled_variables.data();
  variables[variable::material] = chart.labels.material;
  variables[variable::boundary] = chart.labels.boundary;
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    const PlainLocation &location = locations[std::min(l, n - 1)];
    for (unsigned d = 0; d < 3; ++d)
    {
      variables[variable::x + d][l] = location.x[d];
      variables[variable::normal + d][l] = location.normal[d];
    }
    variables[variable::solution][l] = location.solution;
  }
  if (with_families)
    chart.evaluate_functions(box, points, n, variables + variable::count);
  datum.formula->evaluate<n_lanes>(variables->values.data(), sampled_nodes[0].values.data());
  return sampled_nodes.data();
}

void LocalDatum::evaluate(const Box &box, const std::vector<Coordinates> &points,
                          const unsigned n_checked)
{
  const unsigned dim = datum.tensor_dim;
  const bool is_plain = is_sampled() && !datum.tensor;
  samples.resize(points.size());
  inverses.resize(datum.sign == Datum::Sign::positive ? points.size() : 0);
  std::array<PlainLocation, n_lanes> locations;
  locations.fill(chart.labels);
  Lanes areas;
  const Lanes *nodes = nullptr;
  std::array<double, 9> values = {number.value_or(0.)};
  for (unsigned q = 0; q < points.size(); ++q)
  {
    const unsigned l = q % n_lanes;
    if (l == 0)
    {
      const unsigned n = std::min<std::size_t>(n_lanes, points.size() - q);
      chart.locate(box, &points[q], n, locations.data(), areas);
      nodes = formula ? evaluate_formula(box, &points[q], n, locations) : nullptr;
    }
    if (nodes != nullptr)
      for (unsigned c = 0; c < datum.n_components(); ++c)
        values[c] = nodes[datum.formula->outputs[c]][l];
    else if (is_plain)
      values[0] = datum.function(locations[l]);
    else if (!number)
      datum.evaluate(locations[l], values.data());
    if (q < n_checked)
      datum.check(locations[l], values.data());
    const double factor = sort == Sort::density ? areas[l] : 1.;
    samples[q] = 0.;
    if (!inverses.empty())
      inverses[q] = 0.;
    if (!datum.tensor)
    {
      samples[q][0] = factor * values[0];
      if (!inverses.empty())
        inverses[q][0] = 1. / values[0];
      continue;
    }
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j <= i; ++j)
        samples[q][packed_index(i, j)] = factor * values[i * dim + j];
    if (inverses.empty())
      continue;
    SmallMatrix<double> inverse{};
    invert(dim, unpack(dim, samples[q]), inverse);
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j <= i; ++j)
        inverses[q][packed_index(i, j)] = inverse[i][j];
  }
}

void LocalDatum::sample(const Box &box, const std::vector<Coordinates> &points, const bool checks)
{
  evaluate(box, points, checks ? points.size() : 0);
}
} // namespace hypercircle::internal
