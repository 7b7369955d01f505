#include "integration/enclosure/projection.h"

namespace hypercircle::internal
{
namespace
{
/// The share of a datum's integral that one piece may leave open. Samples cost more than
/// enclosures.
double piece_tolerance(const LocalDatum &datum)
{
  return datum.is_sampled() ? 1e-7 : 1e-9;
}

/// The lane that holds e beside d_h.
constexpr unsigned error_lane = n_lanes - 1;

/// Chooses between an interpolant and the range. For a coefficient the error is relative, and
/// covers the inverse.
class PieceAssessment
{
public:
  PieceAssessment(const LocalDatum &datum, const unsigned most_points, const double scale,
                  const bool resolves_means)
      : datum(datum), most_points(most_points), scale(scale), resolves_means(resolves_means)
  {
  }

  void operator()(Piece &piece) const
  {
    const Enclosure &d = piece.enclosure;
    const bool is_coefficient = datum.datum.sign == Datum::Sign::positive;
    piece.n_points = 0;
    piece.follows_cut = false;
    piece.error = piece.priority = infinity;
    if (!d.is_bounded() || (is_coefficient && d.lower <= 0.))
      return;

    const unsigned dim = datum.chart.dim();
    const double unit = is_coefficient ? d.lower : scale;
    piece.error = d.width() / 2.;
    // Samples of a jump can fit their interpolant fairly well by chance.
    double best = (datum.is_sampled() ? 0.04 : 1.) * piece.error / unit;
    for (unsigned n = 1; n <= most_points && best > piece_tolerance(datum); ++n)
      if (const double error = std::max(d.pointwise_error(n, dim) / unit,
                                        piece.inverse.pointwise_error(n, dim) * d.magnitude());
          error < best)
      {
        best = error;
        piece.n_points = n;
        piece.error = d.pointwise_error(n, dim);
      }
    if (piece.cut && piece.n_points == 0)
    {
      const auto &[below, above] = piece.cut->sides;
      const double error = piece.cut->open_share() * piece.error +
                           std::max(below[1] - below[0], above[1] - above[0]) / 2.;
      // The collapse of a cube to a tetrahedron bends the cut, and raises the degree of the
      // weights.
      const bool is_dear = is_coefficient && dim == 3 && datum.chart.collapsed;
      piece.follows_cut = error < (is_dear ? 0.1 : 0.3) * piece.error;
      piece.error = piece.follows_cut ? error : piece.error;
    }
    piece.cost = piece.follows_cut ? cost_of_cut(d) : 1;
    // Large errors count more, since the bounds take the L2 norm too.
    const double relative = piece.n_points > 0 ? best : piece.error / unit;
    piece.priority =
        relative * std::clamp(relative, 1., 1e4) * piece.box.measure(datum.chart.collapsed);
  }

private:
  /// A square needs the fewest splits. A coefficient needs no accurate mean, but a high contrast
  /// magnifies what lies between the planes.
  unsigned cost_of_cut(const Enclosure &d) const
  {
    const bool is_square = datum.chart.dim() == 2 && !datum.chart.collapsed;
    if (datum.datum.sign == Datum::Sign::positive)
      return d.upper > 700. * d.lower ? 4
                                      : (is_square ? 32 : 16) / (d.upper > 70. * d.lower ? 2 : 1);
    return resolves_means ? 1 : is_square ? 8 : 4;
  }

  const LocalDatum &datum;
  unsigned most_points;
  double scale;
  bool resolves_means;
};

double typical_size(LocalDatum &datum, const Piece &whole, const double negligible)
{
  const SampleTable &table = SampleTable::get(datum.chart.dim(), 4, datum.chart.collapsed, false);
  datum.sample({}, table.gauss_points);
  double mean = 0.;
  for (unsigned q = 0; q < table.gauss.size(); ++q)
    mean += table.gauss.weights[q] * std::abs(datum.samples[q][0]);
  return std::max({mean, whole.enclosure.is_bounded() ? 1e-6 * whole.enclosure.width() : 0.,
                   negligible / piece_tolerance(datum), 1e-290});
}

/// The ranges of a datum below, between and above the planes of a cut.
std::array<std::array<double, 2>, 3> ranges_of_regions(const Piece &piece)
{
  const auto &[below, above] = piece.cut.value().sides;
  return {below, {piece.enclosure.lower, piece.enclosure.upper}, above};
}

/// Beside a scalar d_h, these lanes hold the indicators of those regions, and then the bound on the
/// inverse of a coefficient.
constexpr unsigned region_lane = 1;
constexpr unsigned inverse_lane = 4;

/// Takes the indicators of the regions of a cut, in the first lanes of the @p values, to d_h and e.
HYPERCIRCLE_VECTORIZED void weigh_regions(const Piece &piece, const bool is_coefficient,
                                          LaneVector &values)
{
  std::array<Lanes, 3> of_regions = {0., 0., 0.};
  unsigned r = 0;
  for (const auto &[lower, upper] : ranges_of_regions(piece))
  {
    of_regions[r][0] = (lower + upper) / 2.;
    of_regions[r][error_lane] = (upper - lower) / 2.;
    of_regions[r][inverse_lane] = is_coefficient ? 1. / lower : 0.;
    of_regions[r][region_lane + r] = 1.;
    ++r;
  }
  for (Lanes &value : values)
    value = value[0] * of_regions[0] + value[1] * of_regions[1] + value[2] * of_regions[2];
}

/// Adds an error on a part of this measure. The L2 error is squared so far.
void add_error(const double error, const double measure, DataProjection &result)
{
  result.error += measure * error * error;
  result.absolute_error += measure * error;
}

/// Leaves d_h and e at the Gauss points of a piece in the datum's samples, and a bound on the
/// inverse of a coefficient in its inverses. Returns the number of points in a direction.
unsigned tabulate(LocalDatum &datum, const Piece &piece)
{
  const unsigned dim = datum.chart.dim();
  const Enclosure &d = piece.enclosure;
  const bool is_bounded = std::isfinite(piece.error);
  const bool is_coefficient = datum.datum.sign == Datum::Sign::positive;
  const unsigned n = std::max(piece.n_points, 1U);
  Lanes identity = 0.;
  for (unsigned i = 0; i < datum.datum.tensor_dim; ++i)
    identity[packed_index(i, i)] = 1.;

  // A piece round a singularity is left out. On others, a sample finds the data that are invalid.
  const bool is_left_out = !is_bounded && datum.is_at_resolution(piece);
  if (!is_left_out)
    datum.sample(piece.box, SampleTable::get(dim, n, false, false).gauss_points);
  if (piece.n_points == 0 && (is_bounded || is_left_out))
  {
    datum.samples.assign(1, (is_bounded ? (d.lower + d.upper) / 2. : 0.) * identity);
    datum.inverses.assign(is_coefficient ? 1 : 0, (is_bounded ? 1. / d.lower : 0.) * identity);
  }
  else if (is_bounded)
    for (Lanes &inverse : datum.inverses)
      inverse += piece.inverse.pointwise_error(n, dim) * identity;
  for (Lanes &value : datum.samples)
    value[error_lane] = is_bounded ? piece.error : 0.;
  return n;
}
} // namespace

const DataProjector::Factor &DataProjector::factor(const Piece &piece, const unsigned direction,
                                                   const bool collapsed, const unsigned n_from,
                                                   const unsigned n_to)
{
  const double lower = piece.box.lower[direction];
  const double size = piece.box.size[direction];
  const unsigned alpha = collapsed ? direction : 0;
  Factor &result = factors[{lower + size / 2., (piece.follows_cut ? 1U : 0U) | alpha << 1U |
                                                   n_from << 8U | n_to << 16U}];
  if (result.to_projection.rows() > 0)
    return result;

  result = {Matrix(n_to, n_from), piece.follows_cut ? Matrix() : Matrix(n_from, n_from)};
  const LineRule from = LineRule::gauss(n_from);
  const LineRule to = LineRule::gauss(n_to, alpha);
  const LineRule rule = LineRule::gauss((n_from + std::max(n_from, n_to) + alpha) / 2);
  std::vector<double> own(n_from);
  for (std::size_t q = 0; q < rule.points.size(); ++q)
  {
    const double x = lower + size * rule.points[q];
    const double weight = size * rule.weights[q] * (alpha + 1.) * std::pow(1. - x, alpha);
    if (piece.follows_cut)
      legendre_values(n_from - 1, rule.points[q], own.data());
    else
      own = lagrange_values(from.points, rule.points[q]);
    const std::vector<double> other = lagrange_values(to.points, x);
    for (unsigned j = 0; j < n_from; ++j)
    {
      for (unsigned i = 0; i < n_to; ++i)
        result.to_projection(i, j) += weight * own[j] * other[i] / to.weights[i];
      for (unsigned i = 0; i < result.mass.rows(); ++i)
        result.mass(i, j) += weight * own[j] * own[i];
    }
  }
  return result;
}

HYPERCIRCLE_VECTORIZED void DataProjector::add_cut_piece(LocalDatum &datum, const Piece &piece,
                                                         const Rule &rule, Sums &sums,
                                                         DataProjection &result)
{
  const Chart &chart = datum.chart;
  const unsigned dim = chart.dim();
  const unsigned n_to = rule.lines[0].points.size();
  // These modes hold the polynomials of the projection times the weight of a simplex.
  const unsigned n_modes = n_to + (chart.collapsed ? dim - 1 : 0);
  datum.sample(piece.box, {{0.5, 0.5, 0.5}}); // It finds the data that are invalid.
  integrators.try_emplace({dim, n_modes}, dim, n_modes)
      .first->second.project(piece.cut.value(), datum.samples);
  for (unsigned i = 0; i < dim; ++i)
    to_projection.factors[i] = factor(piece, i, chart.collapsed, n_modes, n_to).to_projection;
  image.resize(rule.size());
  to_projection.apply(datum.samples.data(), image.data());
  weigh_regions(piece, !sums.inverses.empty(), image);

  Lanes measures = 0.;
  for (std::size_t q = 0; q < image.size(); ++q)
  {
    sums.values[q] += image[q];
    measures += rule.weights[q] * image[q];
    if (!sums.inverses.empty())
      sums.inverses[q][0] += image[q][inverse_lane];
  }
  unsigned lane = region_lane;
  for (const auto &[lower, upper] : ranges_of_regions(piece))
  {
    const double own = std::abs(measures[lane++]);
    sums.norm_squared += own * std::pow((lower + upper) / 2., 2);
    add_error((upper - lower) / 2., own, result);
  }
}

void DataProjector::add_plain_piece(LocalDatum &datum, const Piece &piece, const Rule &rule,
                                    Sums &sums, DataProjection &result)
{
  const Chart &chart = datum.chart;
  const unsigned n_points = tabulate(datum, piece);
  for (unsigned i = 0; i < chart.dim(); ++i)
  {
    const Factor &own = factor(piece, i, chart.collapsed, n_points, rule.lines[0].points.size());
    to_projection.factors[i] = own.to_projection;
    mass.factors[i] = own.mass;
  }
  to_projection.apply(datum.samples.data(), sums.values.data(), Write::add);
  if (!sums.inverses.empty())
    to_projection.apply(datum.inverses.data(), sums.inverses.data(), Write::add);
  image.resize(datum.samples.size());
  mass.apply(datum.samples.data(), image.data());
  sums.norm_squared += dot(datum.samples.data(), image.data(), image.size())[0];
  add_error(std::isfinite(piece.error) ? piece.error : 0., piece.box.measure(chart.collapsed),
            result);
}

std::vector<double> DataProjector::interpolate(const LocalDatum &datum, const Rule &rule,
                                               const Sums &sums, const unsigned n)
{
  const unsigned dim = datum.chart.dim();
  const Rule &target = SampleTable::get(dim, n, datum.chart.collapsed, false).gauss;
  TensorProduct &to_target = interpolations[{&rule, n}];
  for (unsigned i = to_target.factors.size(); i < dim && &target != &rule; ++i)
    to_target.factors.push_back(
        Basis::lagrange(rule.lines[i].points).values(target.lines[i].points));
  std::vector<double> result;
  const auto append = [&](const unsigned lane)
  {
    for (const Lanes &value : image)
      result.push_back(value[lane]);
  };
  const auto append_components = [&](const LaneVector &values)
  {
    image = values;
    image.resize(target.size());
    to_target.apply(values.data(), image.data()); // Without factors it leaves the copy.
    for (unsigned i = 0; i < datum.datum.tensor_dim; ++i)
      for (unsigned j = 0; j < datum.datum.tensor_dim; ++j)
        append(packed_index(i, j));
  };
  append_components(sums.values);
  append(error_lane);
  if (!sums.inverses.empty())
    append_components(sums.inverses);
  return result;
}

DataProjection DataProjector::operator()(LocalDatum &datum, const Piece &whole,
                                         const unsigned degree, const unsigned n,
                                         const unsigned budget, const double negligible)
{
  const Chart &chart = datum.chart;
  const unsigned dim = chart.dim();
  const bool is_coefficient = datum.datum.sign == Datum::Sign::positive;
  const unsigned most_points = datum.is_sampled() ? 8 - dim : dim == 3 ? 6 : 8;
  const double scale = typical_size(datum, whole, negligible);
  const std::vector<Piece> pieces =
      subdivide(datum, whole, most_points, budget, piece_tolerance(datum),
                PieceAssessment(datum, most_points, scale, resolves_means),
                datum.is_sampled() ? 1. / 16. : 0.);
  if (factors.size() > 20000)
    factors.clear();

  DataProjection result;
  Convergence convergence(datum);
  const Rule &rule = SampleTable::get(dim, degree + 1, chart.collapsed, false).gauss;
  Sums sums{LaneVector(rule.size(), 0.), LaneVector(is_coefficient ? rule.size() : 0, 0.)};
  to_projection.factors.resize(dim);
  mass.factors.resize(dim);
  for (const Piece &piece : pieces)
  {
    const Enclosure &d = piece.enclosure;
    const double measure = piece.box.measure(chart.collapsed);
    if (piece.follows_cut)
      add_cut_piece(datum, piece, rule, sums, result);
    else
      add_plain_piece(datum, piece, rule, sums, result);
    if (std::isfinite(piece.error))
    {
      result.least = std::min(result.least, d.lower);
      result.greatest = std::max(result.greatest, d.upper);
    }
    convergence.add(piece, !std::isfinite(piece.error) ? infinity
                           : is_coefficient ? measure * (scale / d.lower + d.upper / scale)
                                            : measure * d.magnitude() * d.magnitude());
  }
  result.failure = convergence.failure(is_coefficient ? "has no bounds between zero and infinity"
                                                      : "is not seen to be square integrable");
  result.error = std::sqrt(result.error + convergence.rest());
  result.norm = std::sqrt(std::abs(sums.norm_squared));
  double rest_squared = sums.norm_squared;
  for (std::size_t q = 0; q < rule.size(); ++q)
    rest_squared -= rule.weights[q] * sums.values[q][0] * sums.values[q][0];
  result.rest = std::sqrt(std::max(0., rest_squared));
  result.values = interpolate(datum, rule, sums, n);
  return result;
}
} // namespace hypercircle::internal
