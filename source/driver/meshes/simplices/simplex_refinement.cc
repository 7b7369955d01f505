#include "driver/meshes/simplices/distributed_simplices.h"

#include "core/refusal.h"

#include <algorithm>
#include <numeric>
#include <unordered_map>

namespace hypercircle::internal
{
namespace
{
/// The pairs of corners. The first three are those of a triangle.
constexpr std::array<std::array<unsigned, 2>, 6> cell_edges = {
    {{0, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 3}, {2, 3}}};

/// Refines the own block of the cells. The ranks agree on the edges that they share, so the new
/// mesh and its numbers are those that one rank would find.
class Refinement
{
public:
  Refinement(DistributedSimplices &whole, const PeriodicLayer &layer)
      : whole(whole), ranks(whole.ranks),
        mesh(whole.submesh(whole.cells.own, layer.vertex_numbers)), n_edges(mesh.dim == 2 ? 3 : 6),
        numbers(2 * mesh.cells.size()), edges_of(mesh.cells.size())
  {
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      for (unsigned e = 0; e < n_edges; ++e)
      {
        const Cell &cell = mesh.cells[c];
        edges_of[c][e] =
            add_edge(std::minmax(cell.vertices[cell_edges[e][0]], cell.vertices[cell_edges[e][1]]));
        EdgeState &state = edge(c, e);
        state.owner = ranks.rank();
        state.inner_manifold = std::min(state.inner_manifold, cell.manifold);
        for (unsigned i = 0; i <= mesh.dim; ++i)
          if (!touches(e, i) && cell.faces[i].is_on_shape())
          {
            state.is_on_shape = true;
            state.manifold = std::min(state.manifold, cell.faces[i].manifold);
          }
      }
    join_periodic_edges(layer);
    find_shared_edges();
  }

  /// The closure has one least result, in whatever order the ranks reach it.
  void choose_edges(const std::vector<bool> &marked)
  {
    for (std::size_t c = 0; c < mesh.cells.size(); ++c)
      for (unsigned e = 0; e < n_edges && marked[c]; ++e)
        leader(c, e).is_split = true;
    do
      while (close())
        ;
    while (ranks.any(share()));
  }

  /// The new vertices are numbered in the order in which the cells meet their edges.
  void split_edges(const SimplexMesh::Splitter &split)
  {
    const auto is_split = [&](const Edge &edge) { return edges[edge.leader].is_split; };
    const auto is_own = [&](const Edge &edge)
    { return is_split(edge) && edge.owner == ranks.rank(); };
    const auto [offset, total] = ranks.place(std::count_if(edges.begin(), edges.end(), is_own));
    const std::uint64_t first = whole.vertices.size + offset;
    std::vector<Coordinates> added;
    std::vector<std::array<unsigned, 3>> on_curves; // The ends and the middle.
    const auto add_vertex = [&](Edge &edge)
    {
      const auto [a, b] = edge.ends;
      const auto curve = mesh.edge_manifolds.find(edge.ends);
      const bool is_on_curve = curve != mesh.edge_manifolds.end();
      edge.vertex = mesh.vertices.size();
      mesh.vertices.push_back(split(mesh.vertices[a], mesh.vertices[b],
                                    !edge.is_on_shape ? edge.inner_manifold
                                    : is_on_curve     ? curve->second
                                                      : edge.manifold));
      if (!is_own(edge))
        return;
      edge.number = first + added.size();
      added.push_back(mesh.vertices.back());
      if (is_on_curve)
        on_curves.push_back({mesh.vertex_numbers[a], mesh.vertex_numbers[b], edge.number});
    };
    ranks.collectively(
        [&]
        {
          for (Edge &edge : edges)
            if (is_split(edge))
              add_vertex(edge);
        });
    share();

    BlockList<Coordinates> vertices(ranks, whole.vertices.size + total);
    vertices.put(whole.vertices.first(), whole.vertices.own);
    vertices.put(first, added);
    whole.vertices = std::move(vertices);
    for (const auto &[a, b, middle] : ranks.gather(on_curves))
      whole.edge_manifolds[{a, middle}] = whole.edge_manifolds[{b, middle}] =
          whole.edge_manifolds.extract({a, b}).mapped();
  }

  void split_cells(const bool is_uniform)
  {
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
    const auto [offset, total] = ranks.place(children.size());
    if (total >= none)
      refuse("The refined mesh would have more cells than 32 bits can count.");
    whole.cells = {ranks, total};
    whole.cells.put(offset, children);
  }

private:
  using Cell = SimplexMesh::Cell;
  using Ends = SimplexMesh::Ends;
  static constexpr unsigned none = SimplexMesh::none;

  /// What the ranks at an edge agree on.
  struct EdgeState
  {
    void merge(const EdgeState &other)
    {
      manifold = std::min(manifold, other.manifold);
      inner_manifold = std::min(inner_manifold, other.inner_manifold);
      owner = std::min(owner, other.owner);
      number = std::min(number, other.number);
      is_on_shape = is_on_shape || other.is_on_shape;
      is_split = is_split || other.is_split;
    }

    /// The manifold id that the edge takes from the boundary or the interface on which it lies.
    unsigned manifold = none;
    unsigned inner_manifold = none; ///< The manifold id of a cell at the edge.
    unsigned owner = none;          ///< The lowest rank with a cell at the edge.
    unsigned number = none;         ///< The number of the new vertex in the whole mesh.
    bool is_on_shape = false;
    bool is_split = false;
  };

  struct Edge : EdgeState
  {
    Ends ends;
    double length;
    unsigned leader;        ///< The least of its periodic images, which decides for all.
    unsigned vertex = none; ///< The index of the new vertex in the block.
  };

  static std::uint64_t key(const Ends &ends)
  {
    return std::uint64_t{ends.first} << 32U | ends.second;
  }

  /// Returns the index of the edge, which may be known already.
  unsigned add_edge(const Ends &ends)
  {
    const auto [entry, is_new] = numbers.try_emplace(key(ends), edges.size());
    if (is_new)
      edges.push_back({{},
                       ends,
                       length(mesh.vertices[ends.first] - mesh.vertices[ends.second]),
                       entry->second});
    return entry->second;
  }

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

  /// A leader is added to the edges even if no cell of the block has it.
  void join_periodic_edges(const PeriodicLayer &layer)
  {
    const auto in_block = [&](const Ends &ends)
    {
      return Ends(mesh.find_vertex(layer.vertex_numbers[ends.first]),
                  mesh.find_vertex(layer.vertex_numbers[ends.second]));
    };
    for (const auto &[ends, least] : layer.least_edges())
      if (const auto found = numbers.find(key(in_block(ends))); found != numbers.end())
      {
        const unsigned e = found->second;
        const unsigned least_image = add_edge(in_block(least));
        edges[e].leader = least_image;
      }
  }

  void find_shared_edges()
  {
    if (ranks.size() == 1)
      return;
    VertexRanks users;
    for (const unsigned number : mesh.vertex_numbers)
      users.emplace_back(number, ranks.rank());
    users = whole.unite(std::move(users));
    for (unsigned e = 0; e < edges.size(); ++e)
      for (const unsigned rank : ranks_at(users, mesh.vertex_numbers[edges[e].ends.first]))
        if (rank != ranks.rank() &&
            std::binary_search(users.begin(), users.end(),
                               std::pair(mesh.vertex_numbers[edges[e].ends.second], rank)))
          shared_edges[rank].push_back(e);
  }

  /// Merges the states of the shared edges. Returns whether that has split one on this rank.
  bool share()
  {
    Messages messages;
    for (const auto &[rank, list] : shared_edges)
      for (const unsigned e : list)
      {
        messages[rank].write(std::array{mesh.vertex_numbers[edges[e].ends.first],
                                        mesh.vertex_numbers[edges[e].ends.second]});
        messages[rank].write<EdgeState>(edges[e]);
      }
    bool changed = false;
    for (auto &[rank, message] : ranks.exchange(std::move(messages)))
      while (!message.at_end())
      {
        const auto [a, b] = message.read<std::array<unsigned, 2>>();
        const auto state = message.read<EdgeState>();
        if (const auto found = numbers.find(key({mesh.find_vertex(a), mesh.find_vertex(b)}));
            found != numbers.end())
        {
          changed = changed || (state.is_split && !edges[found->second].is_split);
          edges[found->second].merge(state);
        }
      }
    return changed;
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

  /// The number in the whole mesh of the vertex at a corner, or on the edge between two corners.
  unsigned vertex_number(const std::size_t c, const std::array<unsigned, 2> &corners)
  {
    const auto [i, j] = corners;
    return i == j ? mesh.vertex_numbers[mesh.cells[c].vertices[i]]
                  : edge(c, edge_between(i, j)).number;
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
      child.vertices[i] = vertex_number(c, piece[i]);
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

  DistributedSimplices &whole;
  const Communicator &ranks;
  Submesh mesh;
  const unsigned n_edges;
  std::vector<Edge> edges;
  std::unordered_map<std::uint64_t, unsigned> numbers; ///< The index of each edge, by its key().
  std::vector<std::array<unsigned, 6>> edges_of;
  /// For each other rank, the edges whose two ends it has.
  std::map<unsigned, Indices> shared_edges;
};

} // namespace

void DistributedSimplices::refine(const std::vector<bool> &marked,
                                  const SimplexMesh::Splitter &split)
{
  Refinement refinement(*this, periodic_layer());
  refinement.choose_edges(marked);
  refinement.split_edges(split);
  refinement.split_cells(!ranks.any(std::count(marked.begin(), marked.end(), false) > 0));
}

void SimplexMesh::refine(const std::vector<bool> &marked, const Splitter &split)
{
  DistributedSimplices alone(*this, Communicator());
  alone.refine(marked, split);
  *this = alone.gather();
}
} // namespace hypercircle::internal
