#include "integration/enclosure/least_value.h"

#include <map>

namespace hypercircle::internal
{
namespace
{
/// A piece with the bounds of LeastValue.
struct BoundedPiece
{
  Piece piece;
  double bound, bound_on_chart;
};

/// Bounds a datum on a piece. If that is not enough, it takes samples, which go to the result.
BoundedPiece bound_piece(LocalDatum &datum, Piece piece, const double enough, LeastValue &result)
{
  const unsigned dim = datum.chart.dim();
  const unsigned most_points = dim == 3 ? 8 : 12;
  datum.enclose(piece, datum.is_sampled() ? 4 : most_points);
  const Enclosure &value = piece.enclosure;
  if (datum.is_sampled())
  {
    result.seen = value.lower;
    result.place =
        datum.location(piece.outliers.empty() ? Coordinates{0.5, 0.5, 0.5} : piece.outliers.back());
    return {piece, value.lower, value.lower};
  }

  // The enclosure reaches beyond the piece by the rounding of the coordinates.
  double lower = value.lower;
  for (unsigned d = 0; d < dim && value.order > 0 && !value.may_jump; ++d)
    lower += 4. * value.term(1) * datum.chart.resolution(d) / piece.box.size[d];
  const double drift = 2. * value.drift.value;
  if (lower + drift < enough)
  {
    const Enclosure at_points = value.without_drift();
    unsigned n = 2;
    while (n < most_points && value.is_smooth() &&
           at_points.pointwise_error(n, dim) > std::abs(enough) / 2.)
      n += 2;
    const std::vector<Coordinates> &points = SampleTable::get(dim, n, false, false).gauss_points;
    datum.sample(piece.box, points, false);
    double least = infinity;
    double greatest = -infinity;
    for (std::size_t q = 0; q < points.size(); ++q)
    {
      const double sample = datum.samples[q][0];
      least = std::min(least, sample);
      greatest = std::max(greatest, sample);
      if (sample < result.seen)
        std::tie(result.seen, result.place) =
            std::pair(sample, datum.location(piece.box(points[q])));
    }
    if (value.is_smooth())
      lower = std::max(lower, (least + greatest) / 2. -
                                  std::pow(lebesgue_constant(n), dim) * (greatest - least) / 2. -
                                  value.pointwise_error(n, dim));
  }
  return {piece, lower, lower + drift};
}
} // namespace

LeastValue::LeastValue(const Datum &datum, const Chart &chart, const LocalDatum::Sort sort,
                       const double enough)
{
  Datum of_any_sign = datum;
  of_any_sign.sign = Datum::Sign::any;
  LocalDatum local(of_any_sign, chart, sort);
  std::multimap<double, BoundedPiece> pieces;
  const auto add = [&](const BoundedPiece &piece) { pieces.emplace(piece.bound_on_chart, piece); };
  const auto aim = [&] { return seen < enough ? seen - 0.1 * std::abs(seen) : enough; };
  add(bound_piece(local, {}, enough, *this));
  for (unsigned step = 0; step < 256 && !local.is_sampled() && pieces.begin()->first < aim();
       ++step)
  {
    // The direction is that which leaves the least in doubt, and else the longest.
    const Piece whole = pieces.begin()->second.piece;
    std::optional<std::array<BoundedPiece, 2>> best;
    double least_doubt = infinity;
    for (const unsigned d : local.split_directions(whole))
    {
      const std::array<BoundedPiece, 2> halves = {
          bound_piece(local, whole.half(d, 0), enough, *this),
          bound_piece(local, whole.half(d, 1), enough, *this)};
      const double doubt = std::max(0., aim() - halves[0].bound_on_chart) +
                           std::max(0., aim() - halves[1].bound_on_chart);
      if (!best || doubt < 0.7 * least_doubt)
        std::tie(best, least_doubt) = std::pair(halves, doubt);
    }
    if (!best)
      break;
    pieces.erase(pieces.begin());
    std::for_each(best->begin(), best->end(), add);
  }
  bound_on_chart = pieces.begin()->first;
  for (const auto &entry : pieces)
    bound = std::min(bound, entry.second.bound);
}

bool is_seen_to_vanish(const Datum &datum, const Chart &chart, const double tolerance)
{
  const auto is_above = [&](const Datum &some)
  {
    return LeastValue(some, chart, LocalDatum::Sort::integrand, -tolerance).bound_on_chart >=
           -tolerance;
  };
  return is_above(datum) && is_above(join_data(Operation::multiply, datum, Datum::number("", -1.)));
}
} // namespace hypercircle::internal
