#include "driver/meshes/simplices/simplex_mesh.h"

#include "core/disjoint_sets.h"
#include "core/refusal.h"
#include "driver/meshes/simplices/nearest_points.h"

#include <algorithm>
#include <numeric>
#include <unordered_map>

namespace hypercircle::internal
{
namespace
{
using Cell = SimplexMesh::Cell;
constexpr unsigned none = SimplexMesh::none;

/// The pairs of corners. The first three are those of a triangle.
constexpr std::array<std::array<unsigned, 2>, 6> cell_edges = {
    {{0, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 3}, {2, 3}}};

class Refinement
{
public:
  explicit Refinement(SimplexMesh &mesh)
      : mesh(mesh), n_edges(mesh.dim == 2 ? 3 : 6), edges_of(mesh.cells.size())
  {
    std::unordered_map<std::uint64_t, unsigned> numbers(2 * mesh.cells.size());
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      for (unsigned e = 0; e < n_edges; ++e)
      {
        const Cell &cell = mesh.cells[c];
        const auto [a, b] =
            std::minmax(cell.vertices[cell_edges[e][0]], cell.vertices[cell_edges[e][1]]);
        const auto [entry, is_new] = numbers.try_emplace(std::uint64_t{a} << 32U | b, edges.size());
        if (is_new)
          edges.push_back({{a, b}, length(mesh.vertices[a] - mesh.vertices[b])});
        Edge &edge = edges[edges_of[c][e] = entry->second];
        edge.inner_manifold = std::min(edge.inner_manifold, cell.manifold);
        for (unsigned i = 0; i <= mesh.dim; ++i)
          if (!touches(e, i) && cell.faces[i].is_on_shape())
          {
            edge.is_on_shape = true;
            edge.manifold = std::min(edge.manifold, cell.faces[i].manifold);
          }
      }
    join_periodic_edges();
  }

  void run(const std::vector<bool> &marked, const SimplexMesh::Splitter &split)
  {
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      for (unsigned e = 0; e < n_edges && marked[c]; ++e)
        leader(c, e).is_split = true;
    while (close())
      ;
    for (Edge &edge : edges)
      if (edges[edge.leader].is_split)
      {
        edge.vertex = mesh.vertices.size();
        if (const auto own = mesh.edge_manifolds.extract({edge.ends[0], edge.ends[1]}))
          for (const unsigned end : edge.ends)
            edge.manifold = mesh.edge_manifolds[{end, edge.vertex}] = own.mapped();
        mesh.vertices.push_back(split(mesh.vertices[edge.ends[0]], mesh.vertices[edge.ends[1]],
                                      edge.is_on_shape ? edge.manifold : edge.inner_manifold));
      }

    const bool is_uniform = std::find(marked.begin(), marked.end(), false) == marked.end();
    std::vector<Cell> children;
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
    {
      std::vector<unsigned> order = longest_first(c);
      order.erase(std::remove_if(order.begin(), order.end(),
                                 [&](const unsigned e) { return !leader(c, e).is_split; }),
                  order.end());
      for (const RedChild &piece :
           is_uniform || (mesh.dim == 2 && order.size() == 3 && !is_obtuse(c, order))
               ? red(c)
               : bisect(order))
        children.push_back(make_child(c, piece));
    }
    mesh.cells = std::move(children);
  }

private:
  struct Edge
  {
    std::array<unsigned, 2> ends;
    double length;
    /// The manifold id that the edge takes from the boundary or the interface on which it lies.
    unsigned manifold = none;
    unsigned inner_manifold = none; ///< Of a cell.
    bool is_on_shape = false;
    bool is_split = false;
    unsigned vertex = none;
    unsigned leader = none; ///< One of its periodic images, which decides for all.
  };

  static bool touches(const unsigned e, const unsigned corner)
  {
    return cell_edges[e][0] == corner || cell_edges[e][1] == corner;
  }

  Edge &edge(const std::size_t c, const unsigned e) { return edges[edges_of[c][e]]; }

  Edge &leader(const std::size_t c, const unsigned e) { return edges[edge(c, e).leader]; }

  static unsigned edge_between(const unsigned a, const unsigned b)
  {
    const auto [i, j] = std::minmax(a, b);
    return j * (j - 1) / 2 + i;
  }

  void join_periodic_edges()
  {
    DisjointSets sets(edges.size());
    for (const auto &[cells, corners, images] : mesh.periodic_faces())
      for (unsigned e = 0; e < n_edges; ++e)
        if (!touches(e, corners[0]))
          sets.union_set(
              edges_of[cells[0]][e],
              edges_of[cells[1]][edge_between(images[cell_edges[e][0]], images[cell_edges[e][1]])]);
    for (unsigned e = 0; e < edges.size(); ++e)
      edges[e].leader = sets.find_set(e);
  }

  /// One order for all edges, so that both sides of a face cut it alike.
  bool is_longer(const std::size_t c, const unsigned e, const unsigned other)
  {
    return std::tie(leader(c, e).length, leader(c, e).ends) >
           std::tie(leader(c, other).length, leader(c, other).ends);
  }

  std::vector<unsigned> longest_first(const std::size_t c)
  {
    std::vector<unsigned> order(n_edges);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](const unsigned a, const unsigned b) { return is_longer(c, a, b); });
    return order;
  }

  /// Red children keep the shape of a triangle, and those of bisection improve an obtuse one.
  bool is_obtuse(const std::size_t c, const std::vector<unsigned> &order)
  {
    return edge(c, order[0]).length >
           1.001 * std::hypot(edge(c, order[1]).length, edge(c, order[2]).length);
  }

  /// One sweep of the closure. Returns whether it split an edge.
  bool close()
  {
    bool changed = false;
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      // Each face is the cell without one corner. The last turn leaves out none.
      for (unsigned left_out = mesh.dim == 2 ? 4 : 0; left_out <= 4; ++left_out)
      {
        unsigned longest = none;
        bool has_split = false;
        for (unsigned e = 0; e < n_edges; ++e)
          if (!touches(e, left_out))
          {
            has_split = has_split || leader(c, e).is_split;
            longest = longest == none || is_longer(c, e, longest) ? e : longest;
          }
        if (has_split && !leader(c, longest).is_split)
          changed = leader(c, longest).is_split = true;
      }
    return changed;
  }

  /// The vertex at a corner, or between two.
  unsigned vertex(const std::size_t c, const std::array<unsigned, 2> &corners)
  {
    const auto [i, j] = corners;
    return i == j ? mesh.cells[c].vertices[i] : edge(c, edge_between(i, j)).vertex;
  }

  std::vector<RedChild> red(const std::size_t c)
  {
    // Turning three corners of a tetrahedron brings its shortest inner diagonal into place.
    const auto diagonal = [&](const unsigned turn)
    {
      return length(mesh.vertices[vertex(c, {turn, (turn + 2) % 3})] -
                    mesh.vertices[vertex(c, {(turn + 1) % 3, 3})]);
    };
    unsigned turn = 0;
    for (unsigned other = 1; other < 3 && mesh.dim == 3; ++other)
      turn = diagonal(other) < 0.999999 * diagonal(turn) ? other : turn;

    const CellKind kind{mesh.dim, true};
    std::vector<RedChild> pieces;
    for (unsigned i = 0; i < kind.n_children(); ++i)
    {
      RedChild &piece = pieces.emplace_back(red_child(mesh.dim, i));
      if (const SmallMatrix<double> axes = kind.child(i).axes;
          dot(axes[0], cross(axes[1], axes[2])) < 0.)
        std::swap(piece[0], piece[1]);
      for (auto &corners : piece)
        for (unsigned &corner : corners)
          corner = corner == 3 ? 3 : (corner + turn) % 3;
    }
    return pieces;
  }

  static std::vector<RedChild> bisect(const std::vector<unsigned> &order)
  {
    // A corner of the parent keeps its number in every piece that has it.
    std::vector<RedChild> pieces = {{{{0, 0}, {1, 1}, {2, 2}, {3, 3}}}};
    for (const unsigned e : order)
    {
      const auto [i, j] = cell_edges[e];
      for (std::size_t k = pieces.size(); k-- > 0;)
        if (pieces[k][i][0] == pieces[k][i][1] && pieces[k][j][0] == pieces[k][j][1])
        {
          pieces.push_back(pieces[k]);
          pieces[k][i] = pieces.back()[j] = {i, j};
        }
    }
    return pieces;
  }

  Cell make_child(const std::size_t c, const RedChild &piece)
  {
    Cell child;
    child.material = mesh.cells[c].material;
    child.manifold = mesh.cells[c].manifold;
    for (unsigned i = 0; i <= mesh.dim; ++i)
    {
      child.vertices[i] = vertex(c, piece[i]);
      // A face lies in that of the parent whose opposite corner has no share in it.
      unsigned used = 0;
      for (unsigned j = 0; j <= mesh.dim; ++j)
        used |= j == i ? 0 : 1U << piece[j][0] | 1U << piece[j][1];
      for (unsigned j = 0; j <= mesh.dim; ++j)
        if (bit(used, j) == 0)
          child.faces[i] = mesh.cells[c].faces[j];
    }
    return child;
  }

  SimplexMesh &mesh;
  const unsigned n_edges;
  std::vector<Edge> edges;
  std::vector<std::array<unsigned, 6>> edges_of;
};

/// The part of a move that keeps the boundary and the interfaces in place.
Coordinates allowed_move(const SimplexMesh &mesh, const unsigned v,
                         const std::vector<unsigned> &around, const Coordinates &move)
{
  std::vector<std::pair<Coordinates, unsigned>> sides;
  for (const unsigned c : around)
  {
    const Cell &cell = mesh.cells[c];
    if (cell.material != mesh.cells[around[0]].material)
      return {};
    for (unsigned i = 0; i < 3; ++i)
      if (cell.faces[i].is_on_shape() && cell.vertices[i] != v)
      {
        if (cell.faces[i].manifold != none)
          return {};
        const Coordinates side =
            mesh.vertices[cell.vertices[(i + 1) % 3]] - mesh.vertices[cell.vertices[(i + 2) % 3]];
        sides.emplace_back(1. / length(side) * side, cell.faces[i].boundary);
      }
  }
  if (sides.empty())
    return move;
  if (sides.size() != 2 || sides[0].second != sides[1].second ||
      length(sides[0].first - sides[1].first) > 1e-9)
    return {};
  return dot(move, sides[0].first) * sides[0].first;
}
} // namespace

double SimplexMesh::determinant(const Cell &cell) const
{
  SmallMatrix<double> axes = Part().axes;
  for (unsigned d = 0; d < dim; ++d)
    axes[d] = vertices[cell.vertices[d + 1]] - vertices[cell.vertices[0]];
  return dot(axes[0], cross(axes[1], axes[2]));
}

bool SimplexMesh::holds(const Cell &cell, const Coordinates &x) const
{
  Part map{vertices[cell.vertices[0]]};
  for (unsigned d = 0; d < dim; ++d)
    map.axes[d] = vertices[cell.vertices[d + 1]] - map.origin;
  Part inverse;
  invert(3, map.axes, inverse.axes);
  const Coordinates y = inverse(x - map.origin);
  return std::min({y[0], y[1], y[2], 1. - y[0] - y[1] - y[2]}) >=
         -1e-10 - 1e-14 * length(x) / length(map.axes[0]);
}

std::vector<SimplexMesh::PeriodicFaces> SimplexMesh::periodic_faces() const
{
  std::vector<PeriodicFaces> result;
  for (const PeriodicPair &pair : periodic_pairs)
  {
    std::array<std::vector<std::array<unsigned, 2>>, 2> faces;
    std::array<std::vector<Coordinates>, 2> centres;
    for (unsigned c = 0; c < cells.size(); ++c)
      for (unsigned i = 0; i <= dim; ++i)
        if (const unsigned id = cells[c].faces[i].boundary; id == pair.first || id == pair.second)
        {
          Coordinates centre = id == pair.first ? pair.shift : Coordinates{};
          for (unsigned k = 0; k <= dim; ++k)
            centre = centre + (k == i ? 0. : 1. / dim) * vertices[cells[c].vertices[k]];
          faces[id == pair.first ? 0 : 1].push_back({c, i});
          centres[id == pair.first ? 0 : 1].push_back(centre);
        }
    if (faces[0].empty() || faces[0].size() != faces[1].size())
      refuse("Periodic boundaries have different numbers of faces.");
    const std::vector<unsigned> partners = nearest_points(centres[1], centres[0]);
    for (std::size_t f = 0; f < partners.size(); ++f)
    {
      const std::array<unsigned, 2> own = faces[0][f];
      const std::array<unsigned, 2> other = faces[1][partners[f]];
      PeriodicFaces &found =
          result.emplace_back(PeriodicFaces{{own[0], other[0]}, {own[1], other[1]}, {}});
      unsigned used = 1U << other[1];
      for (unsigned i = 0; i <= dim; ++i)
      {
        const auto distance = [&](const unsigned j)
        {
          return length(vertices[cells[own[0]].vertices[i]] + pair.shift -
                        vertices[cells[other[0]].vertices[j]]);
        };
        for (unsigned j = 1; j <= dim; ++j)
          found.images[i] = distance(j) < distance(found.images[i]) ? j : found.images[i];
        used |= i == own[1] ? 0 : 1U << found.images[i];
      }
      if (used + 1 != 2U << dim)
        refuse("Periodic faces are not translates of each other.");
    }
  }
  return result;
}

void SimplexMesh::refine(const std::vector<bool> &marked, const Splitter &split)
{
  Refinement(*this).run(marked, split);
}

void SimplexMesh::perturb(const double radius, std::mt19937_64 &random)
{
  std::vector<std::vector<unsigned>> around(vertices.size());
  for (unsigned c = 0; c < cells.size(); ++c)
    for (unsigned i = 0; i < 3; ++i)
      around[cells[c].vertices[i]].push_back(c);

  for (unsigned v = 0; v < vertices.size(); ++v)
  {
    Coordinates move = {1., 1., 0.};
    while (length(move) > 1.)
      move = {draw_symmetric(random), draw_symmetric(random), 0.};
    move = allowed_move(*this, v, around[v], radius * move);

    // The areas are linear in the move.
    const Coordinates start = vertices[v];
    double share = 1.;
    for (const unsigned c : around[v])
    {
      const double before = determinant(cells[c]);
      vertices[v] = start + move;
      if (const double loss = before - determinant(cells[c]); loss > before / 2.)
        share = std::min(share, before / (2. * loss));
      vertices[v] = start;
    }
    vertices[v] = start + share * move;
  }
}
} // namespace hypercircle::internal
