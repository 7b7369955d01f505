#include "driver/meshes/simplices/distributed_simplices.h"

#include "core/disjoint_sets.h"

#include <algorithm>

namespace hypercircle::internal
{
namespace
{
template <typename T>
void sort_unique(std::vector<T> &list)
{
  std::sort(list.begin(), list.end());
  list.erase(std::unique(list.begin(), list.end()), list.end());
}
} // namespace

unsigned Submesh::find_vertex(const unsigned number) const
{
  const auto found = std::lower_bound(vertex_numbers.begin(), vertex_numbers.end(), number);
  return found != vertex_numbers.end() && *found == number ? found - vertex_numbers.begin() : none;
}

Indices PeriodicLayer::least_images() const
{
  DisjointSets sets(vertices.size());
  for (const auto &[pair, corners, images] : faces)
    for (unsigned i = 0; i <= dim; ++i)
      if (i != corners[0])
        sets.union_set(cells[pair[0]].vertices[i], cells[pair[1]].vertices[images[i]]);
  Indices least(vertices.size(), none);
  Indices result(vertices.size());
  for (unsigned v = 0; v < result.size(); ++v)
    result[v] = least[sets.find_set(v)] = std::min(least[sets.find_set(v)], v);
  return result;
}

std::map<SimplexMesh::Ends, SimplexMesh::Ends> PeriodicLayer::least_edges() const
{
  std::vector<std::array<Ends, 2>> twins;
  for (const auto &[pair, corners, images] : faces)
    for (unsigned j = 0; j <= dim; ++j)
      for (unsigned i = 0; i < j; ++i)
        if (const Cell &own = cells[pair[0]], &other = cells[pair[1]];
            i != corners[0] && j != corners[0])
          twins.push_back({std::minmax(own.vertices[i], own.vertices[j]),
                           std::minmax(other.vertices[images[i]], other.vertices[images[j]])});
  // An edge has at most four images, so a few sweeps suffice.
  std::map<Ends, Ends> least;
  for (bool changed = true; std::exchange(changed, false);)
    for (const auto &[own, other] : twins)
    {
      Ends &a = least.try_emplace(own, own).first->second;
      Ends &b = least.try_emplace(other, other).first->second;
      changed = changed || a != b;
      a = b = Ends(std::min(a, b));
    }
  return least;
}

DistributedSimplices::DistributedSimplices(const SimplexMesh &whole, const Communicator &ranks)
    : ranks(ranks), dim(whole.dim), vertices(ranks, whole.vertices.size(), whole.vertices.data()),
      cells(ranks, whole.cells.size(), whole.cells.data()), periodic_pairs(whole.periodic_pairs),
      edge_manifolds(whole.edge_manifolds)
{
}

Submesh DistributedSimplices::submesh(std::vector<SimplexMesh::Cell> chosen,
                                      Indices more_vertices) const
{
  Submesh result;
  result.dim = dim;
  result.cells = std::move(chosen);
  Indices &numbers = result.vertex_numbers = std::move(more_vertices);
  for (const SimplexMesh::Cell &cell : result.cells)
    numbers.insert(numbers.end(), cell.vertices.begin(), cell.vertices.begin() + dim + 1);
  sort_unique(numbers);
  numbers.shrink_to_fit();
  result.vertices = vertices.fetch(numbers);
  for (SimplexMesh::Cell &cell : result.cells)
    for (unsigned i = 0; i <= dim; ++i)
      cell.vertices[i] = result.find_vertex(cell.vertices[i]);
  for (const auto &[ends, manifold] : edge_manifolds)
    if (const SimplexMesh::Ends own(result.find_vertex(ends.first),
                                    result.find_vertex(ends.second));
        std::max(own.first, own.second) != SimplexMesh::none)
      result.edge_manifolds.emplace(own, manifold);
  return result;
}

PeriodicLayer DistributedSimplices::periodic_layer() const
{
  if (periodic_pairs.empty())
    return {};
  std::set<unsigned> ids;
  for (const SimplexMesh::PeriodicPair &pair : periodic_pairs)
    ids.insert({pair.first, pair.second});
  Indices numbers;
  std::vector<SimplexMesh::Cell> chosen;
  for (unsigned c = 0; c < cells.own.size(); ++c)
    if (const auto &faces = cells.own[c].faces;
        std::any_of(faces.begin(), faces.begin() + dim + 1,
                    [&](const SimplexMesh::Face &face) { return ids.count(face.boundary) > 0; }))
    {
      numbers.push_back(cells.first() + c);
      chosen.push_back(cells.own[c]);
    }
  PeriodicLayer layer{submesh(ranks.gather(chosen)), ranks.gather(numbers), {}};
  layer.periodic_pairs = periodic_pairs;
  layer.faces = layer.periodic_faces();
  return layer;
}

SimplexMesh DistributedSimplices::gather() const
{
  return {dim, ranks.gather(vertices.own), ranks.gather(cells.own), periodic_pairs, edge_manifolds};
}

VertexRanks DistributedSimplices::unite(VertexRanks pairs) const
{
  sort_unique(pairs);
  Messages given;
  Messages requests;
  for (std::size_t i = 0; i < pairs.size(); ++i)
  {
    const auto [vertex, rank] = pairs[i];
    given[vertices.home(vertex)].write(std::array{vertex, rank});
    if (i == 0 || pairs[i - 1].first != vertex)
      requests[vertices.home(vertex)].write(vertex);
  }
  const auto read_all = [](Messages messages)
  {
    VertexRanks list;
    for (auto &[sender, message] : messages)
      while (!message.at_end())
      {
        const auto [vertex, rank] = message.read<std::array<unsigned, 2>>();
        list.emplace_back(vertex, rank);
      }
    sort_unique(list);
    return list;
  };
  const VertexRanks at_home = read_all(ranks.exchange(std::move(given)));
  return read_all(ranks.ask(std::move(requests),
                            [&](Message &request, Message &answer)
                            {
                              const auto vertex = request.read<unsigned>();
                              for (const unsigned rank : ranks_at(at_home, vertex))
                                answer.write(std::array{vertex, rank});
                            }));
}

Indices ranks_at(const VertexRanks &pairs, const unsigned vertex)
{
  Indices result;
  for (auto pair = std::lower_bound(pairs.begin(), pairs.end(), std::pair(vertex, 0U));
       pair != pairs.end() && pair->first == vertex; ++pair)
    result.push_back(pair->second);
  return result;
}
} // namespace hypercircle::internal
