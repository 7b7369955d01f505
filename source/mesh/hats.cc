#include "mesh/hats.h"

#include "core/refusal.h"

#include <bitset>

namespace hypercircle::internal
{
namespace
{
/// The i-th hat of a cube with hanging corners.
HatShape cube_shape(const CellKind kind, const Cell &cell, const unsigned i)
{
  HatShape shape;
  for (unsigned j = 0; j < kind.n_corners(); ++j)
  {
    // A hanging corner is the centre of the parent's edge or face that it spans with the shared
    // one.
    const unsigned spanned = j ^ cell.child;
    if (bit(cell.hanging, j) == 0)
      shape.add(kind, j, i == j ? 1. : 0.);
    else if (((i ^ cell.child) & ~spanned) == 0)
      shape.add(kind, j, 1. / (1U << std::bitset<3>(spanned).count()));
  }
  return shape;
}

[[noreturn]] void refuse_chain()
{
  refuse("Hanging vertices of this mesh depend on each other through more than about twenty "
         "levels. Refine their coarse neighbours too.");
}

/// The weight of each vertex that does not hang.
using Masters = std::map<unsigned, double>;

const Masters &masters_of(const HangingEdges &edges, const unsigned vertex,
                          std::map<unsigned, Masters> &known)
{
  Masters &masters = known[vertex];
  if (const auto edge = edges.find(vertex); edge == edges.end())
    masters[vertex] = 1.;
  else if (masters.empty())
    for (const unsigned end : edge->second)
      for (const auto &[master, weight] : masters_of(edges, end, known))
        masters[master] += weight / 2.;
  return masters;
}

std::vector<Hat> triangle_hats(const HangingEdges &edges, const std::array<unsigned, 8> &vertices,
                               const ZeroedVector<Hat> &hats, std::map<unsigned, Masters> &known)
{
  constexpr CellKind triangle{2, true};
  std::map<unsigned, Hat> found;
  for (unsigned j = 0; j < 3; ++j)
    for (const auto &[master, weight] : masters_of(edges, vertices[j], known))
      if (!found.try_emplace(master, hats[master]).first->second.shape.add(triangle, j, weight))
        refuse_chain();

  std::vector<Hat> own_hats(std::max<std::size_t>(3, found.size()));
  if (own_hats.size() > max_hats_per_cell)
    refuse_chain();
  for (unsigned j = 0; j < 3; ++j)
    if (const auto own = found.extract(vertices[j]))
      own_hats[j] = own.mapped();
  for (Hat &hat : own_hats)
    if (hat.shape.bits == 0 && !found.empty())
      hat = found.extract(found.begin()).mapped();
  return own_hats;
}
} // namespace

void fetch_far_hats(const FarHats &far_hats, Mesh &mesh)
{
  Messages requests;
  for (const auto &[rank, list] : far_hats)
    for (const FarHat &far : list)
      requests[rank].write(far.sibling_corner);
  const auto reply = [&](Message &request, Message &answer)
  {
    const auto id = request.read<GlobalId>();
    answer.write(mesh.hat(mesh.index_of(id / 8), id % 8));
  };
  for (auto &[rank, message] : mesh.ranks.ask(std::move(requests), reply))
    for (const FarHat &far : far_hats.at(rank))
      mesh.hats[far.index] = message.read<Hat>();

  for (std::size_t cell = 0; cell < mesh.n_owned; ++cell)
    for (unsigned i = 0; i < mesh.hats_per_cell && mesh.cells[cell].hanging != 0; ++i)
      mesh.hats[cell * mesh.hats_per_cell + i].shape = cube_shape(mesh.kind, mesh.cells[cell], i);
}

void spread_hanging_hats(const HangingEdges &edges,
                         const ZeroedVector<std::array<unsigned, 8>> &vertices,
                         const ZeroedVector<Hat> &hats, Mesh &mesh)
{
  if (edges.empty()) // On all ranks or on none.
    return;
  std::vector<std::vector<Hat>> by_cell(mesh.n_owned);
  std::size_t most = 0;
  mesh.ranks.collectively(
      [&]
      {
        std::map<unsigned, Masters> known;
        for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
        {
          by_cell[cell] =
              triangle_hats(edges, vertices[mesh.active_cell_indices[cell]], hats, known);
          most = std::max(most, by_cell[cell].size());
        }
      });
  mesh.hats_per_cell = static_cast<unsigned>(mesh.ranks.max(static_cast<double>(most)));
  mesh.hats.clear();
  for (std::vector<Hat> &own_hats : by_cell)
  {
    own_hats.resize(mesh.hats_per_cell);
    mesh.hats.insert(mesh.hats.end(), own_hats.begin(), own_hats.end());
  }
}
} // namespace hypercircle::internal
