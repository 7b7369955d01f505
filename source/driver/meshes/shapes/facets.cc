#include "driver/meshes/shapes/facets.h"

#include "core/disjoint_sets.h"
#include "driver/text.h"

#include <unordered_set>

namespace hypercircle::driver
{
using internal::cross;
using internal::dot;
using internal::length;

namespace
{
constexpr double degrees = M_PI / 180.;

/// A smooth piece ends at a turn of about 30 degrees. Gmsh gives a whole circle at least seven
/// edges, so within one of its entities the piece ends only before the turn of a hexagon.
constexpr double corner_turn = 29.9 * degrees;
constexpr double corner_turn_in_entity = 58. * degrees;
} // namespace

Facets::Facets(const unsigned space_dim, const std::vector<Coordinates> &positions,
               const Rounding &rounding, std::vector<Facet> facets)
    : list(std::move(facets)), space_dim(space_dim), positions(positions), rounding(rounding),
      hinges(list.size())
{
  for (unsigned i = 0; i < list.size(); ++i)
    for (std::size_t k = 0, n = list[i].vertices.size(); k < n; ++k)
    {
      const auto &vertices = list[i].vertices;
      ridges[std::minmax(vertices[k], vertices[n == 2 ? k : (k + 1) % n])].push_back(i);
      size = std::max(size, length(positions[vertices[k]] - positions[list[0].vertices[0]]));
    }
  for (const auto &ridge : ridges)
    add_hinge(ridge);
}

double Facets::tolerance(const Coordinates &x) const
{
  return std::min(2. * rounding(length(x)), 1e-4 * size) + 1e-10 * size;
}

double Facets::bend(const unsigned facet) const
{
  const auto &[vertices, middles, label, entity] = list[facet];
  double angle = 0.;
  for (std::size_t k = 0; k < std::min(middles.size(), vertices.size()); ++k)
  {
    const Coordinates &start = positions[vertices[k]];
    const Coordinates chord = positions[vertices[(k + 1) % vertices.size()]] - start;
    angle = std::max(angle, 8. * length(cross(middles[k] - start, chord)) / dot(chord, chord));
  }
  return angle;
}

void Facets::add_hinge(const Ridges::value_type &ridge)
{
  const auto &[ends, facets] = ridge;
  for (const unsigned own : facets)
  {
    std::vector<unsigned> alike;
    std::copy_if(facets.begin(), facets.end(), std::back_inserter(alike),
                 [&](const unsigned other)
                 {
                   return other != own && list[other].label == list[own].label &&
                          list[other].entity == list[own].entity;
                 });
    if (alike.size() != 1)
      continue;
    const Coordinates &start = positions[ends.first];
    const Coordinates along =
        ends.first == ends.second ? Coordinates{} : unit(positions[ends.second] - start);
    const auto across = [&](const unsigned facet)
    {
      const Coordinates ray = chord(facet).centre - start;
      return ray - dot(ray, along) * along;
    };
    const Coordinates a = across(own);
    const Coordinates b = across(alike[0]);
    const double turn = std::atan2(length(cross(a, b)), -dot(a, b));
    const double bends = (bend(own) + bend(alike[0])) / 2.;
    hinges[own].push_back({alike[0], ends, turn - bends,
                           turn <= 2. * tolerance(start) / std::min(length(a), length(b))});
  }
}

Evidence::Chord Facets::chord(const unsigned facet) const
{
  const auto &vertices = list[facet].vertices;
  const auto x = [&](const std::size_t k)
  { return positions[vertices[k]] - positions[vertices[0]]; };
  Coordinates offset{};
  for (std::size_t k = 1; k < vertices.size(); ++k)
    offset = offset + (1. / static_cast<double>(vertices.size())) * x(k);
  return {positions[vertices[0]] + offset,
          unit(vertices.size() == 2 ? x(1) : cross(x(2), x(vertices.size() - 1) - x(1)))};
}

double Facets::measure(const unsigned facet) const
{
  const auto &vertices = list[facet].vertices;
  const auto x = [&](const std::size_t k)
  { return positions[vertices[k]] - positions[vertices[0]]; };
  return vertices.size() == 2 ? length(x(1))
                              : length(cross(x(2), x(vertices.size() - 1) - x(1))) / 2.;
}

double Facets::gap(const unsigned facet) const
{
  // An arc stands an eighth of its angle above its chord. Beside a parabola, that share is left
  // once more.
  const double own = bend(facet);
  double turn = own > 0. ? own * own / 8. : 0.;
  for (const Hinge &hinge : hinges[facet])
    if (hinge.turn < corner_turn_in_entity)
      turn = std::max(turn, hinge.turn);
  return turn / 4. * length(positions[list[facet].vertices[0]] - chord(facet).centre);
}

Evidence Facets::evidence(const std::vector<unsigned> &some) const
{
  Evidence result;
  result.is_curve = list[some[0]].vertices.size() == 2;

  // A mesh generator puts the nodes of a rim on a spline, which may be off the surfaces that meet
  // there.
  std::map<std::pair<unsigned, unsigned>, unsigned> uses;
  for (const unsigned facet : some)
    for (std::size_t k = 0, n = list[facet].vertices.size(); k < n && !result.is_curve; ++k)
      ++uses[std::minmax(list[facet].vertices[k], list[facet].vertices[(k + 1) % n])];
  std::unordered_set<unsigned> on_rim;
  for (const auto &[ends, count] : uses)
    if (count == 1)
      on_rim.insert({ends.first, ends.second});

  std::set<Coordinates> known;
  const auto add = [&](const Coordinates &x, const bool is_on_rim)
  {
    if (known.insert(x).second)
      result.nodes.push_back({x, tolerance(x) + (is_on_rim ? 1e-6 * size : 0.)});
  };
  for (const unsigned facet : some)
  {
    const auto &[vertices, middles, label, entity] = list[facet];
    result.chords.push_back(chord(facet));
    for (const unsigned vertex : vertices)
      add(positions[vertex], on_rim.count(vertex) > 0);
    for (std::size_t k = 0; k < middles.size(); ++k)
      add(middles[k],
          !result.is_curve && k < vertices.size() &&
              uses.at(std::minmax(vertices[k], vertices[(k + 1) % vertices.size()])) == 1);
  }
  return result;
}

std::vector<std::vector<unsigned>>
Facets::connect(const std::vector<unsigned> &some,
                const std::function<bool(const Hinge &)> &wanted) const
{
  std::unordered_set<unsigned> open(some.begin(), some.end());
  std::vector<std::vector<unsigned>> parts;
  for (const unsigned seed : some)
    if (open.erase(seed) > 0)
    {
      std::vector<unsigned> &part = parts.emplace_back(1, seed);
      for (std::size_t i = 0; i < part.size(); ++i)
        for (const Hinge &hinge : hinges[part[i]])
          if (wanted(hinge) && open.erase(hinge.other) > 0)
            part.push_back(hinge.other);
    }
  return parts;
}

SmoothPiece Facets::fit(std::vector<unsigned> some, const bool is_vouched_for) const
{
  Evidence nodes = evidence(some);
  nodes.is_vouched_for = is_vouched_for;
  SmoothPiece piece{std::move(some), is_flat(nodes), {}, {}};
  if (piece.is_flat)
    return piece;

  std::optional<SimpleSurface> plane;
  if (nodes.is_curve)
    plane = space_dim == 2 ? SimpleSurface(SimpleSurface::Kind::plane, {}, {0., 0., 1.})
                           : fit_plane(nodes);
  if (plane && !nodes.lies_on(*plane))
    return piece;
  if (const std::optional<SimpleSurface> surface = fit_surface(nodes, plane))
  {
    piece.locus = std::make_shared<SimpleSurface>(*surface);
    piece.description = surface->describe(space_dim);
    if (plane && space_dim == 3)
      piece.locus = intersection(piece.locus, std::make_shared<SimpleSurface>(*plane));
  }
  return piece;
}

void Facets::split(const std::vector<unsigned> &some, const double corner_angle,
                   std::vector<SmoothPiece> &pieces) const
{
  // Facets in one plane are a piece, unless they may be a strip of a ruled surface. All vertices of
  // such a strip lie where it turns gently.
  std::vector<unsigned> rest;
  for (std::vector<unsigned> &level : connect(some, std::mem_fn(&Hinge::is_level)))
  {
    std::unordered_set<unsigned> vertices;
    for (const unsigned facet : level)
      vertices.insert(list[facet].vertices.begin(), list[facet].vertices.end());
    bool turns_gently = false;
    for (const unsigned facet : level)
      for (const Hinge &hinge : hinges[facet])
        if (!hinge.is_level && hinge.turn < corner_angle)
        {
          turns_gently = true;
          vertices.erase(hinge.ridge.first);
          vertices.erase(hinge.ridge.second);
        }
    if ((!turns_gently || (level.size() > 1 && !vertices.empty())) && is_flat(evidence(level)))
      pieces.push_back({std::move(level), true, {}, {}});
    else
      rest.insert(rest.end(), level.begin(), level.end());
  }
  for (std::vector<unsigned> &part :
       connect(rest, [&](const Hinge &hinge) { return hinge.turn < corner_angle; }))
    pieces.push_back(fit(std::move(part), false));
}

void Facets::merge(std::vector<SmoothPiece> &pieces) const
{
  std::unordered_map<unsigned, unsigned> piece_of;
  for (unsigned p = 0; p < pieces.size(); ++p)
    for (const unsigned facet : pieces[p].facets)
      piece_of[facet] = p;
  std::set<std::pair<unsigned, unsigned>> neighbours;
  for (const auto &[ends, facets] : ridges)
    for (const unsigned a : facets)
      for (const unsigned b : facets)
        if (piece_of.count(a) > 0 && piece_of.count(b) > 0 && piece_of[a] < piece_of[b])
          neighbours.emplace(piece_of[a], piece_of[b]);

  // Pieces with too few nodes may have enough together.
  const auto is_unknown = [&](const unsigned p) { return !pieces[p].is_flat && !pieces[p].locus; };
  internal::DisjointSets sets(pieces.size());
  for (const auto &[a, b] : neighbours)
    if (is_unknown(a) && is_unknown(b))
      sets.union_set(a, b);
  std::map<unsigned, std::vector<unsigned>> groups;
  for (unsigned p = 0; p < pieces.size(); ++p)
    groups[sets.find_set(p)].push_back(p);
  for (const auto &[leader, members] : groups)
  {
    std::vector<unsigned> facets;
    for (const unsigned p : members)
      facets.insert(facets.end(), pieces[p].facets.begin(), pieces[p].facets.end());
    if (const SmoothPiece whole = members.size() > 1 ? fit(facets, false) : SmoothPiece();
        whole.locus)
      for (const unsigned p : members)
        std::tie(pieces[p].locus, pieces[p].description) = std::tie(whole.locus, whole.description);
  }

  // A piece takes the shape of a larger neighbour if it lies on that. A flat one does so only if it
  // is a single facet that the file does not tell apart.
  std::vector<std::size_t> weights(pieces.size());
  for (unsigned p = 0; p < pieces.size(); ++p)
    weights[p] = pieces[p].locus ? pieces[p].facets.size() * pieces.size() + p : 0;
  const auto adopts = [&](const unsigned p, const unsigned from)
  {
    SmoothPiece &piece = pieces[p];
    if (weights[from] <= weights[p] ||
        (piece.is_flat && (piece.facets.size() > 1 || list[piece.facets[0]].entity.is_known())))
      return false;
    const Evidence nodes = evidence(piece.facets);
    if (!nodes.lies_on(*pieces[from].locus) ||
        (piece.is_flat && !continues(piece.facets[0], pieces[from].facets)))
      return false;
    piece = {std::move(piece.facets), false, pieces[from].locus, pieces[from].description};
    weights[p] = weights[from];
    return true;
  };
  for (bool changed = true; std::exchange(changed, false);)
    for (const auto &[a, b] : neighbours)
      changed = adopts(a, b) || adopts(b, a) || changed;
}

bool Facets::continues(const unsigned facet, const std::vector<unsigned> &others) const
{
  const auto &vertices = list[facet].vertices;
  for (std::size_t k = 0, n = vertices.size(); k < n; ++k)
    for (const unsigned other :
         ridges.at(std::minmax(vertices[k], vertices[n == 2 ? k : (k + 1) % n])))
      if (std::abs(dot(chord(facet).direction, chord(other).direction)) > std::cos(corner_turn) &&
          std::find(others.begin(), others.end(), other) != others.end())
        return true;
  return false;
}

std::vector<SmoothPiece> Facets::recognise(const std::vector<unsigned> &some) const
{
  std::vector<SmoothPiece> pieces;
  for (const std::vector<unsigned> &part : connect(some, [](const Hinge &) { return true; }))
  {
    const RawMesh::Entity &entity = list[part[0]].entity;
    if (entity.is_known())
      if (SmoothPiece whole = fit(part, entity.is_smooth);
          whole.is_flat || whole.locus || entity.is_smooth)
      {
        pieces.push_back(std::move(whole));
        continue;
      }
    split(part, entity.is_known() ? corner_turn_in_entity : corner_turn, pieces);
  }
  merge(pieces);
  return pieces;
}
} // namespace hypercircle::driver
