#include "bounds/terms/lattice_levels.h"

#include <boost/container_hash/hash.hpp>

namespace hypercircle::internal
{
namespace
{
/// The values of the hats of all corners at a place in a box.
inline Lanes hats_at(const Coordinates &place)
{
  const auto [x, y, z] = place;
  const Lanes::Half square = Lanes::Half{1. - x, x, 1. - x, x} * Lanes::Half{1. - y, 1. - y, y, y};
  Lanes hats;
  hats.half(0) = (1. - z) * square;
  hats.half(1) = z * square;
  return hats;
}
} // namespace

/// Finds the boxes that hold cells, and about the energy of each hat.
class LatticeLevels::Builder
{
public:
  /// Three whole coordinates, and a level. The boxes of level l have the width 2^-l.
  using Key = SharedSums::Key;

  Builder(const Mesh &mesh, LatticeLevels &result) : mesh(mesh), result(result), cells(mesh.n_owned)
  {
    // The unit is no round number, so that the centres of regular meshes miss the sides of boxes.
    const double unit = pi / 3. * length(mesh.outer_box);
    for_each_index(mesh.n_owned, light_chunk,
                   [&](const unsigned k)
                   {
                     for (unsigned i = 0; i < mesh.n_corners(); ++i)
                       cells[k].centre =
                           cells[k].centre + 1. / (unit * mesh.n_corners()) * mesh.corner(k, i);
                     cells[k].level = std::max(0, std::ilogb(unit / mesh.diameter(k)));
                   });
    mesh.import(cells);
  }

  /// A hat has the energy of its slope in a box, and that of its fall to zero where it ends: at an
  /// open boundary, a periodic face, a leak, or a cell that is too large for its lattice.
  void add_cell(const unsigned k, const std::vector<double> &transmissibilities, const double leak)
  {
    const auto &[centre, level] = cells[k];
    const auto first = transmissibilities.begin() + static_cast<std::ptrdiff_t>(mesh.first_link[k]);
    if (std::accumulate(first, first + mesh.links_of(k).size(), leak) == 0.)
      return;
    Member member{k, 0, {}};
    Key key = {0, 0, 0, level};
    for (unsigned d = 0; d < mesh.dim(); ++d)
    {
      const double x = std::ldexp(centre[d], level);
      key[d] = std::llround(std::floor(x));
      member.place[d] = x - std::floor(x);
    }
    member.box = find_box(key);
    result.members.push_back(member);

    double to_ground = leak;
    for (std::size_t i = mesh.first_link[k]; i < mesh.first_link[k + 1]; ++i)
      if (const Link &link = mesh.links[i]; link.at_boundary() || link.periodic)
        to_ground += transmissibilities[i];
      else
      {
        const Coordinates step = cells[link.neighbor].centre - centre;
        stiffnesses[member.box] +=
            transmissibilities[i] / 2. * std::ldexp(dot(step, step), 2 * level);
        add_fall(member, transmissibilities[i], level - cells[link.neighbor].level);
      }
    if (to_ground > 0.)
      add_fall(member, to_ground, level + 1);
  }

  /// The energies of the hats on the cells of this rank.
  std::vector<double> finish()
  {
    std::vector<double> energies(node_keys.size());
    for (std::size_t b = result.boxes.size(); b-- > 0;)
    {
      const Box &box = result.boxes[b];
      for (unsigned i = 0; i < result.n_corners; ++i)
        energies[box.nodes[i]] += falls[b][i] + stiffnesses[b] / (mesh.dim() == 2 ? 3. : 9.);
      if (box.parent != no_cell)
        stiffnesses[box.parent] += stiffnesses[b] / 4.;
    }
    return energies;
  }

  std::vector<Key> node_keys;

private:
  struct Centre
  {
    Coordinates centre{};
    int level = 0;
  };

  unsigned find_box(const Key &key)
  {
    if (const auto entry = box_numbers.find(key); entry != box_numbers.end())
      return entry->second;
    Box box{no_cell, 0, {}};
    Key parent = {0, 0, 0, key[3] - 1};
    for (unsigned d = 0; d < mesh.dim(); ++d)
    {
      const unsigned side = key[d] % 2 == 0 ? 0 : 1;
      box.child |= side << d;
      parent[d] = (key[d] - side) / 2;
    }
    if (key[3] > 0)
      box.parent = find_box(parent);
    for (unsigned i = 0; i < result.n_corners; ++i)
    {
      const Key node = {key[0] + bit(i, 0), key[1] + bit(i, 1), key[2] + bit(i, 2), key[3]};
      box.nodes[i] = node_numbers.try_emplace(node, node_keys.size()).first->second;
      if (box.nodes[i] == node_keys.size())
        node_keys.push_back(node);
    }
    result.boxes.push_back(box);
    stiffnesses.push_back(0.);
    falls.emplace_back(0.);
    return box_numbers[key] = result.boxes.size() - 1;
  }

  /// Ties a cell to zero on so many lattices, from its finest on.
  void add_fall(Member member, const double transmissibility, int n_levels)
  {
    for (; n_levels > 0; --n_levels)
    {
      const Lanes hats = hats_at(member.place);
      falls[member.box] += transmissibility * hats * hats;
      const Box &box = result.boxes[member.box];
      for (unsigned d = 0; d < 3; ++d)
        member.place[d] = (member.place[d] + bit(box.child, d)) / 2.;
      member.box = box.parent;
    }
  }

  const Mesh &mesh;
  LatticeLevels &result;
  std::vector<Centre> cells;
  std::unordered_map<Key, unsigned, boost::hash<Key>> box_numbers, node_numbers;
  /// By box: the sum over the axes of the energy of a function that rises by 1 across the box.
  std::vector<double> stiffnesses;
  LaneVector falls;
};

LatticeLevels::LatticeLevels(const Mesh &mesh, const std::vector<double> &transmissibilities,
                             const std::vector<double> &leaks)
    : n_corners(1U << mesh.dim())
{
  for (unsigned child = 0; child < n_lanes; ++child)
    for (unsigned i = 0; i < n_lanes; ++i)
      at_children[child][i] =
          hats_at({(bit(child, 0) + bit(i, 0)) / 2., (bit(child, 1) + bit(i, 1)) / 2.,
                   (bit(child, 2) + bit(i, 2)) / 2.});
  Builder builder(mesh, *this);
  members.reserve(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    builder.add_cell(k, transmissibilities, leaks.empty() ? 0. : leaks[k]);
  inverse_energies = builder.finish();
  sum_over_ranks = {mesh.ranks, builder.node_keys};
  sum_over_ranks(inverse_energies);
  for (double &energy : inverse_energies)
    energy = quotient(0.5, energy); // The levels overlap, and this weight needs the fewest steps.
}

HYPERCIRCLE_VECTORIZED void LatticeLevels::add_potentials(const std::vector<double> &sources,
                                                          std::vector<double> &potential) const
{
  thread_local LaneVector at_corners;
  at_corners.assign(boxes.size(), 0.);
  for (const Member &member : members)
    at_corners[member.box] += sources[member.cell] * hats_at(member.place);
  std::vector<double> at_nodes(inverse_energies.size());
  for (std::size_t b = boxes.size(); b-- > 0;)
  {
    Lanes sum = 0.;
    for (unsigned i = 0; i < n_corners; ++i)
    {
      at_nodes[boxes[b].nodes[i]] += at_corners[b][i];
      sum += at_corners[b][i] * at_children[boxes[b].child][i];
    }
    if (boxes[b].parent != no_cell)
      at_corners[boxes[b].parent] += sum;
  }

  sum_over_ranks(at_nodes);
  for (std::size_t b = 0; b < boxes.size(); ++b)
  {
    const Box &box = boxes[b];
    for (unsigned i = 0; i < n_corners; ++i)
      at_corners[b][i] = at_nodes[box.nodes[i]] * inverse_energies[box.nodes[i]] +
                         (box.parent == no_cell
                              ? 0.
                              : sum_of_lanes(at_corners[box.parent] * at_children[box.child][i]));
  }
  for (const Member &member : members)
    potential[member.cell] += sum_of_lanes(at_corners[member.box] * hats_at(member.place));
}
} // namespace hypercircle::internal
