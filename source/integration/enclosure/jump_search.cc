#include "integration/enclosure/subdivision.h"

namespace hypercircle::internal
{
namespace
{
/// By how much the piece may jump.
double possible_jump(const LocalDatum &datum, const Piece &piece, const unsigned n)
{
  if (datum.is_sampled())
    return piece.enclosure.interpolation_error(n);
  return piece.enclosure.may_jump || !piece.enclosure.is_bounded() ? piece.enclosure.width() : 0.;
}

/// The spread of the values at the corners of a box that is so many times as large.
double spread(const LocalDatum &datum, const Piece &piece, const double factor)
{
  double least = infinity;
  double greatest = -infinity;
  for (unsigned corner = 0; corner < 1U << datum.chart.dim(); ++corner)
  {
    Coordinates x = piece.box({0.5, 0.5, 0.5});
    for (unsigned d = 0; d < datum.chart.dim(); ++d)
      x[d] = std::clamp(x[d] + (bit(corner, d) - 0.5) * factor * piece.box.size[d], 0., 1.);
    double value = 0.;
    datum.datum.evaluate(datum.location(x), &value);
    least = std::min(least, value);
    greatest = std::max(greatest, value);
  }
  return greatest - least;
}
} // namespace

JumpSearch::JumpSearch(const LocalDatum &inside, std::vector<Piece> pieces, const unsigned n,
                       const double size, unsigned steps)
{
  // A jump is followed down to the digits of the coordinates, which a drift would blur.
  Chart chart = inside.chart;
  chart.drift = {};
  LocalDatum datum(inside.datum, chart, LocalDatum::Sort::trace);
  for (Piece &piece : pieces)
    if (!datum.is_sampled())
      datum.enclose(piece, 1);
  std::multimap<double, const Piece *, std::greater<>> starts;
  for (const Piece &piece : pieces)
    if (const double jump_size = possible_jump(datum, piece, n); jump_size > 1e-12 * size)
      starts.emplace(jump_size, &piece);

  for (const auto &start : starts)
  {
    std::vector<Piece> open = {*start.second};
    for (unsigned own_steps = 0; !open.empty() && own_steps < 256 && steps > 0;
         ++own_steps, --steps)
    {
      const Piece piece = open.back();
      open.pop_back();
      const Indices directions = datum.split_directions(piece);
      if (directions.empty())
      {
        // Round a root of the distance the spread still falls.
        const double near = spread(datum, piece, 4.);
        if (near > 1e-10 * size && near >= 0.5 * spread(datum, piece, 1024.))
        {
          jump = piece.box({0.5, 0.5, 0.5});
          return;
        }
        continue;
      }
      std::array<Piece, 2> halves = {piece.half(directions[0], 0), piece.half(directions[0], 1)};
      for (Piece &half : halves)
        datum.enclose(half, n);
      if (possible_jump(datum, halves[0], n) > possible_jump(datum, halves[1], n))
        std::swap(halves[0], halves[1]);
      for (unsigned i = datum.is_sampled() ? 1 : 0; i < 2; ++i)
        if (possible_jump(datum, halves[i], n) > 1e-12 * size)
          open.push_back(halves[i]);
    }
    is_complete = is_complete && open.empty();
  }
}
} // namespace hypercircle::internal
