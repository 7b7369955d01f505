#include "integration/enclosure/subdivision.h"

#include <queue>

namespace hypercircle::internal
{
namespace
{
bool gains_half(const Piece &whole, const std::array<Piece, 2> &halves)
{
  if (std::isinf(whole.priority))
    return std::isfinite(halves[0].priority) || std::isfinite(halves[1].priority);
  return halves[0].priority + halves[1].priority <= 0.6 * whole.priority;
}
} // namespace

SplitBudget::SplitBudget(const Mesh &mesh, const std::size_t n_bounded,
                         const std::size_t n_unbounded, const unsigned factor)
{
  const std::vector<double> counts = mesh.ranks.sum(
      {static_cast<double>(n_bounded), static_cast<double>(n_unbounded), 1. * mesh.n_owned});
  const auto share = [&](const double fixed, const double count, const double most)
  { return static_cast<unsigned>(std::clamp((fixed + 4. * counts[2]) / (count + 1.), 64., most)); };
  bounded = factor * share(0x1p13, counts[0], 256.);
  unbounded = share(0x1p18, counts[1], 1024.);
}

std::vector<Piece> subdivide(LocalDatum &datum, Piece whole, const unsigned n_points,
                             unsigned budget, const double tolerance,
                             const std::function<void(Piece &)> &assess, const double inherited)
{
  double least_seen = infinity;
  double greatest_seen = -infinity;
  const auto examined_half = [&](const Piece &piece, const unsigned direction, const unsigned side)
  {
    Piece half = piece.half(direction, side);
    half.has_inherited = datum.inherit_jump(half, piece);
    if (!half.has_inherited)
      datum.enclose(half, n_points);
    assess(half);
    least_seen = std::min(least_seen, half.enclosure.lower);
    greatest_seen = std::max(greatest_seen, half.enclosure.upper);
    return half;
  };

  std::vector<Piece> pieces;
  pieces.reserve(budget + 1);
  std::priority_queue<std::tuple<double, double, std::size_t>> queue;
  const auto enqueue = [&](const std::size_t i, const double least)
  {
    if (const double priority = std::max(pieces[i].priority, least); priority > tolerance)
      queue.emplace(priority, pieces[i].box.measure(false), i);
  };
  datum.enclose(whole, n_points);
  assess(whole);
  pieces.push_back(std::move(whole));
  enqueue(0, 0.);
  while (budget > 0 && !queue.empty())
  {
    const double priority = std::get<0>(queue.top());
    const std::size_t i = std::get<2>(queue.top());
    queue.pop();
    const Piece &piece = pieces[i];
    if (std::isinf(piece.priority) && datum.is_at_resolution(piece))
      continue;

    const bool looks_smooth = priority > piece.priority;
    const double least = std::isfinite(priority) && (looks_smooth || piece.n_points == 0)
                             ? inherited * priority
                             : 0.;

    // Where no split gains yet, the highest term of a smooth formula tells which one will.
    std::optional<std::array<Piece, 2>> best;
    double least_term = infinity;
    Indices directions = datum.split_directions(piece);
    // The planes of a cut come closer as its curvature shrinks, in whatever direction.
    if (piece.follows_cut && !directions.empty())
      directions.resize(1);
    else if (const auto across = piece.cut ? piece.cut->steepest_direction() : std::nullopt;
             across && std::count(directions.begin(), directions.end(), *across) > 0)
      directions = {*across};
    for (const unsigned d : directions)
    {
      const std::array<Piece, 2> halves = {examined_half(piece, d, 0), examined_half(piece, d, 1)};
      const bool gains = looks_smooth || gains_half(piece, halves);
      const double term = halves[0].enclosure.term(n_points) + halves[1].enclosure.term(n_points);
      if (gains || !best || (!datum.is_sampled() && term < 0.5 * least_term))
      {
        best = halves;
        least_term = term;
      }
      if (gains)
        break;
    }
    if (!best)
      continue;
    budget -= std::min(budget, piece.cost);
    pieces[i] = (*best)[0];
    pieces.push_back((*best)[1]);
    enqueue(i, least);
    enqueue(pieces.size() - 1, least);
  }

  // Values beyond a jump may be those of a layer along it, which few samples would miss.
  for (Piece &piece : pieces)
    if (piece.has_inherited && greatest_seen - least_seen > 1.05 * piece.enclosure.width())
    {
      datum.enclose(piece, n_points);
      assess(piece);
    }
  return pieces;
}

void Convergence::add(const Piece &piece, const double integral)
{
  const double measure = piece.box.measure(datum.chart.collapsed);
  const bool is_small = datum.is_at_resolution(piece, 1024.);
  if (std::isfinite(integral))
  {
    total += integral;
    tail += is_small ? integral : 0.;
    densest_outside = std::max(densest_outside, is_small ? 0. : integral / measure);
  }
  else if (datum.is_at_resolution(piece))
    is_singular = true;
  else
    is_open = true;
  if (const double density = std::isfinite(integral) ? integral / measure : infinity;
      density > densest)
  {
    densest = density;
    place = piece.box({0.5, 0.5, 0.5});
  }
}

std::string Convergence::failure(const std::string &complaint, const double scale) const
{
  // Samples are finite however near they come, so there the growth has to tell.
  const bool grows = is_singular || (datum.is_sampled() && densest_outside > 0. &&
                                     densest > 100. * densest_outside);
  return is_open || (grows && !(tail <= 0.01 * (total + scale))) || !std::isfinite(total)
             ? complain(datum, complaint, place)
             : "";
}

std::string complain(const LocalDatum &datum, const std::string &complaint,
                     const Coordinates &point)
{
  PlainLocation location = datum.location(point);
  for (double &x : location.x)
    if (std::abs(x) < 1e3 * datum.chart.rounding)
      x = 0.;
  return "the " + datum.datum.name + " " + complaint + " near " + to_string(location);
}
} // namespace hypercircle::internal
