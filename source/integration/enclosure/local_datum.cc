#include "integration/enclosure/local_datum.h"

#include <utility>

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

Enclosure with_drift(const Enclosure &function, const double value, const double slope = 0.)
{
  return value == 0. ? function : function + drifting_zero({value, slope});
}

/// Markov's inequality bounds the slope, since the remainder of the shape has a degree of at
/// most 12.
Enclosure drifting_normal(const Enclosure &component, const Chart &chart)
{
  return with_drift(component, chart.drift.normal, 2. * 144. * chart.drift.normal);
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

std::optional<Chart> chart_with_families(const Datum &datum, const Chart &chart)
{
  if (!datum.formula || datum.formula->families.empty())
    return {};
  std::optional<Chart> copy = chart;
  copy->read_families(*datum.formula);
  return copy;
}

/// One of Chart::cell_functions. On the true cell a gradient gains a share of its length.
Enclosure enclose_cell_function(const Expression &formula, const unsigned variable,
                                const Chart &chart, const unsigned order)
{
  const CubePolynomial *own = &chart.cell_functions[variable - variable::count];
  const auto [family, index] = formula.family_of(variable);
  const unsigned dim = chart.part->cell.dim;
  double length = 0.;
  if (chart.drift.tilt > 0. && family->depends_on_shape() && index + 1 < family->size())
    for (unsigned d = 0; d < dim; ++d)
      length = std::hypot(length, (own - index % dim + d)->enclose(2).magnitude());
  return with_drift(own->enclose(order), chart.drift.tilt * length);
}
} // namespace

Piece Piece::half(const unsigned direction, const unsigned side) const
{
  Piece result;
  result.box = box.half(direction, side);
  result.outliers = outliers;
  // The other half samples the same place across, where a layer would go on.
  for (Coordinates &x : result.outliers)
    if (const double offset = x[direction] - result.box.lower[direction];
        offset < 0. || offset > result.box.size[direction])
      x[direction] += offset < 0. ? result.box.size[direction] : -result.box.size[direction];
  return result;
}

Indices LocalDatum::split_directions(const Piece &piece) const
{
  Indices result;
  for (unsigned d = 0; d < chart.dim(); ++d)
    if (bit(piece.directions, d) == 1 && piece.box.size[d] > least_size(d))
      result.push_back(d);
  std::sort(result.begin(), result.end(),
            [&](const unsigned a, const unsigned b)
            { return std::pair(-piece.box.size[a], a) < std::pair(-piece.box.size[b], b); });
  return result;
}

bool LocalDatum::is_at_resolution(const Piece &piece, const double factor) const
{
  for (unsigned d = 0; d < chart.dim(); ++d)
    if (piece.box.size[d] <= std::min(factor * least_size(d), 0x1p-8))
      return true;
  return false;
}

void enclose_variables(const Expression &expression, const Chart &chart, const unsigned order,
                       FormulaEnclosure &formula)
{
  for (unsigned d = 0; d < 3; ++d)
  {
    if (expression.uses(variable::x + d))
      formula.variables[variable::x + d] =
          with_drift(chart.x[d].enclose(order), chart.drift.shift[d], chart.drift.slope);
    if (expression.uses(variable::normal + d))
      formula.variables[variable::normal + d] = drifting_normal(chart.labels.normal[d], chart);
  }
  if (expression.uses(variable::solution))
    formula.variables[variable::solution] =
        with_drift(chart.solution.enclose(order), chart.drift.solution);
  if (expression.uses(variable::material, 2))
  {
    formula.variables[variable::material] = chart.labels.material;
    formula.variables[variable::boundary] = chart.labels.boundary;
  }
  if (!expression.families.empty())
    for (const Expression::Node &node : expression.nodes)
      if (const unsigned i = node.arguments[0];
          node.operation == Operation::variable && i >= variable::count)
        formula.variables[i] = enclose_cell_function(expression, i, chart, order);
}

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

LocalDatum::LocalDatum(const Datum &datum, const Chart &given, const Sort sort)
    : with_families(chart_with_families(datum, given)), datum(datum),
      chart(with_families ? *with_families : given), sort(sort),
      number(datum.vanishes_towards_fe_nothing && chart.labels.boundary == nothing_face_id
                 ? 0.
                 : datum.constant)
{
  for (unsigned d = 0; d < chart.dim(); ++d)
    resolution[d] = chart.resolution(d);
  if (!chart.normal.empty())
    directions = 7;
  if (!number && !datum.formula && !chart.drift.is_zero())
    sampled_drift = probe_drift();
  if (number || !datum.formula)
    return;
  formula.emplace(*datum.formula, sort == Sort::trace);
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned d = 0; d < chart.dim(); ++d)
      if ((datum.formula->uses(variable::x + i) && chart.x[i].variation(d) > 0.) ||
          (datum.formula->uses(variable::solution) && chart.solution.variation(d) > 0.))
        directions |= 1U << d;
  for (const CubePolynomial &function : chart.cell_functions)
    for (unsigned d = 0; d < chart.dim(); ++d)
      if (function.variation(d) > 0.)
        directions |= 1U << d;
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

void LocalDatum::add_drift(Piece &piece) const
{
  if (chart.drift.is_zero())
    return;
  Enclosure &datum_there = piece.enclosure;
  const double size =
      *std::max_element(piece.box.size.begin(), piece.box.size.begin() + chart.dim());
  const double of_area = sort == Sort::density && datum_there.is_bounded()
                             ? chart.drift.area * (datum_there.magnitude() + sampled_drift)
                             : 0.;
  datum_there =
      with_drift(datum_there, sampled_drift + of_area,
                 size * sampled_drift * (1. + chart.drift.slope / length(chart.drift.shift)));
  if (sampled_drift > 0. && datum.sign == Datum::Sign::positive && datum_there.lower > 0.)
    piece.inverse =
        with_drift(piece.inverse, sampled_drift / datum_there.lower / datum_there.lower);
}

void LocalDatum::set_variables(const Chart &part, const unsigned order, Enclosure &area)
{
  corners.assign(variable::count + part.cell_functions.size(), 0.);
  for (std::size_t i = 0; i < part.cell_functions.size(); ++i)
    corners[variable::count + i] = part.cell_functions[i].corners();
  corners[variable::material] = part.labels.material;
  corners[variable::boundary] = part.labels.boundary;
  corners[variable::solution] = part.solution.corners();
  for (unsigned d = 0; d < 3; ++d)
  {
    if (formula && datum.formula->uses(variable::x + d))
      corners[variable::x + d] = part.x[d].corners();
    corners[variable::normal + d] = part.labels.normal[d];
  }
  if (formula)
    enclose_variables(*datum.formula, part, order, *formula);
  area = part.area;
  if (part.normal.empty())
    return;

  // Dividing by the mean area keeps the squares within the range of a double.
  std::array<Enclosure, 3> components;
  Enclosure squared;
  Lanes *normal = &corners[variable::normal];
  for (unsigned d = 0; d < part.normal.size(); ++d)
  {
    components[d] = (1. / part.area) * part.normal[d].enclose(order);
    squared = squared + power(components[d], 2.);
    normal[d] = part.normal[d].corners() / part.area;
  }
  const Lanes length = norm(normal, 3);
  for (unsigned d = 0; formula && d < part.normal.size(); ++d)
  {
    normal[d] = normal[d] / length;
    if (datum.formula->uses(variable::normal + d))
      formula->variables[variable::normal + d] =
          drifting_normal(components[d] * power(squared, -0.5), part);
  }
  area = part.area * power(squared, 0.5);
}

void LocalDatum::enclose(Piece &piece, const unsigned n, const unsigned order, const bool collapsed)
{
  if (is_sampled())
  {
    enclose_callable(piece, SampleTable::get(chart.dim(), n, collapsed, sort == Sort::trace));
    add_drift(piece);
    return;
  }
  // A singularity on the rim must not hide behind the rounding of the coordinates.
  Box box = piece.box;
  for (unsigned d = 0; d < chart.dim(); ++d)
  {
    box.lower[d] -= resolution[d];
    box.size[d] += 2. * resolution[d];
  }
  Enclosure area;
  set_variables(chart.on(box), order, area);
  piece.enclosure = formula ? (*formula)(corners) : *number;
  if (formula && sort != Sort::trace && !piece.enclosure.is_smooth() && !has_kept_branches)
  {
    keep_branches();
    enclose(piece, n, order, collapsed);
    return;
  }
  piece.mean.reset();
  piece.across_cut = formula && formula->cut && piece.enclosure.is_bounded()
                         ? formula->cut->steepest_direction()
                         : std::nullopt;
  if (formula && formula->cut && datum.sign == Datum::Sign::any && piece.enclosure.is_bounded())
    enclose_mean(piece, sort == Sort::density ? area : 1.);
  if (sort == Sort::density)
    piece.enclosure = area * piece.enclosure;
  add_drift(piece);
  piece.directions = directions;
  if (datum.sign != Datum::Sign::positive)
    return;
  piece.inverse = power(piece.enclosure, -1.);
  if (datum.tensor && piece.enclosure.is_smooth())
    if (const Enclosure inverse = formula->inverse_tensor();
        inverse.term(n) < piece.inverse.term(n))
      piece.inverse = inverse;
}

void LocalDatum::enclose_mean(Piece &piece, const Enclosure &area) const
{
  double ratio = 1.;   // Of the values of the weight with which a cube collapses.
  double widened = 0.; // The share by which enclose() has widened the box.
  for (unsigned d = 0; d < chart.dim(); ++d)
  {
    const double rest = 1. - piece.box.lower[d];
    ratio *= chart.collapsed ? std::pow(rest / std::max(rest - piece.box.size[d], 0.), d) : 1.;
    widened += 2. * resolution[d] / piece.box.size[d];
  }
  const auto [low, high] = formula.value().cut.value().mean(ratio);
  const double factor = (area.lower + area.upper) / 2.;
  const double margin =
      (area.width() / 2. + (sort == Sort::density ? chart.drift.area * area.upper : 0.)) *
          piece.enclosure.magnitude() +
      std::min(widened * ratio, 1.) * factor * piece.enclosure.width();
  piece.mean = {{factor * low - margin, factor * high + margin}};
}

void LocalDatum::keep_branches()
{
  Enclosure area;
  set_variables(chart.shrunk(), 2, area);
  formula.value().keep_branches(corners);
  has_kept_branches = true;
}

Expression LocalDatum::branches_inside()
{
  Expression result;
  if (number)
    result.outputs = {result.number(*number)};
  else
  {
    keep_branches();
    const Expression kept = formula.value().on_kept_branches();
    result.outputs =
        result.substitute(kept, {{variable::boundary, result.number(chart.labels.boundary)}});
  }
  return result;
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
  std::array<double, 9> values = {number.value_or(0.)};
  for (unsigned q = 0; q < points.size(); ++q)
  {
    const unsigned l = q % n_lanes;
    if (l == 0)
      chart.locate(box, &points[q], std::min<std::size_t>(n_lanes, points.size() - q),
                   locations.data(), areas);
    if (is_plain)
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

PlainLocation LocalDatum::location(const Coordinates &point) const
{
  double area = 0.;
  return chart.location(point, area);
}
} // namespace hypercircle::internal
