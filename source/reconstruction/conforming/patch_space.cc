#include "reconstruction/conforming/patch_space.h"

#include "core/disjoint_sets.h"
#include "reconstruction/conforming/elimination.h"

namespace hypercircle::internal
{
namespace
{
/// For each member, one bit for each face on which the functions are zero.
Indices closed_faces(const PatchLayout &layout, const CellKind kind, const bool vanish_with_hat)
{
  Indices closed(layout.members.size(), vanish_with_hat ? (1U << kind.n_faces()) - 1 : 0);
  for (const PatchLayout::Face &face : layout.faces)
  {
    if (face.is_supported())
      closed[face.member] |= 1U << face.face;
    else
      closed[face.member] &= ~(1U << face.face);
    if (face.is_inner())
      closed[face.other_member] &= ~(1U << face.other_face);
  }
  return closed;
}

/// The constraints between the nodes of a patch. Most of them only say that two nodes are equal.
class NodeConstraints
{
public:
  NodeConstraints(const PatchLayout &layout, const CellSpace &cell, const Indices &closed,
                  const bool floats)
      : cell(cell), zero(cell.space.size() * layout.members.size()), equal(zero + 1),
        elimination(zero + 1)
  {
    const unsigned n = cell.face_nodes[0].size();
    for (unsigned k = 0; k < closed.size(); ++k)
      for (unsigned face = 0; face < cell.face_nodes.size(); ++face)
        for (unsigned i = 0; i < n && bit(closed[k], face) == 1; ++i)
          equal.union_set(node(k, face, i), zero);
    if (floats)
      equal.union_set(0U, zero);

    std::vector<std::pair<const PatchLayout::Face *, unsigned>> others;
    for (const PatchLayout::Face &face : layout.faces)
      for (unsigned i = 0; face.is_inner() && i < n; ++i)
      {
        const double *row = &cell.restrictions[face.embedding.code](i, 0);
        if (std::count_if(row, row + n, counts) == 1)
          equal.union_set(
              node(face.member, face.face, i),
              node(face.other_member, face.other_face, std::find_if(row, row + n, counts) - row));
        else
          others.emplace_back(&face, i);
      }

    // The nodes of an edge between two subfaces come twice.
    std::set<std::array<unsigned, 3>> imposed;
    for (const auto &[face, i] : others)
    {
      const unsigned own = node(face->member, face->face, i);
      if (!imposed.insert({class_of(own), face->other_member, face->other_face}).second &&
          !vanishes(own))
        continue;
      Combination row;
      add(own, -1., row);
      for (unsigned j = 0; j < n; ++j)
        add(node(face->other_member, face->other_face, j),
            cell.restrictions[face->embedding.code](i, j), row);
      elimination.impose(row);
    }
  }

  unsigned class_of(const unsigned node) { return equal.find_set(node); }
  bool vanishes(const unsigned node) { return class_of(node) == class_of(zero); }

  const CellSpace &cell;
  const unsigned zero; ///< A further node, which stands for that value.
  DisjointSets equal;
  Elimination elimination; ///< Between the classes of equal nodes.

private:
  static bool counts(const double weight) { return std::abs(weight) > 1e-13; }

  unsigned node(const unsigned member, const unsigned face, const unsigned i) const
  {
    return member * cell.space.size() + cell.face_nodes[face][i];
  }

  void add(const unsigned node, const double weight, Combination &row)
  {
    if (counts(weight) && !vanishes(node))
      row[class_of(node)] += weight;
  }
};
} // namespace

PatchSpace::PatchSpace(const PatchLayout &layout, const CellSpace &cell, const bool vanish_with_hat)
    : n(cell.space.size()), entries(layout.members.size())
{
  const Indices closed = closed_faces(layout, cell.space.kind, vanish_with_hat);
  floats = !layout.has_reaction && *std::max_element(closed.begin(), closed.end()) == 0;
  NodeConstraints constraints(layout, cell, closed, floats);

  Indices numbers(constraints.zero + 1, no_cell);
  for (unsigned node = 0; node < constraints.zero; ++node)
    if (const unsigned own = constraints.class_of(node); !constraints.vanishes(node) &&
                                                         constraints.elimination.is_free(own) &&
                                                         numbers[own] == no_cell)
    {
      numbers[own] = size();
      masters.push_back(node);
    }
  for (unsigned k = 0, node = 0; k < entries.size(); ++k)
    for (unsigned i = 0; i < n; ++i, ++node)
      if (const unsigned own = constraints.class_of(node); numbers[own] != no_cell)
        entries[k].push_back({i, numbers[own], 1.});
      else if (!constraints.vanishes(node))
        for (const auto &[master, weight] : constraints.elimination.expand({{own, 1.}}))
          entries[k].push_back({i, numbers[master], weight});
  if (!layout.is_iterated)
    renumber();
}

void PatchSpace::renumber()
{
  std::vector<std::uint64_t> members(size());
  for (unsigned k = 0; k < entries.size(); ++k)
    for (const Entry &entry : entries[k])
      members[entry.unknown] |= std::uint64_t{1} << (k % 64);
  const auto rank = [&](const unsigned u)
  { return std::tuple((members[u] & (members[u] - 1)) != 0, members[u], u); };
  Indices order = index_range(0, size());
  std::sort(order.begin(), order.end(),
            [&](const unsigned a, const unsigned b) { return rank(a) < rank(b); });

  Indices numbers(size());
  const Indices old_masters = masters;
  for (unsigned u = 0; u < size(); ++u)
  {
    numbers[order[u]] = u;
    masters[u] = old_masters[order[u]];
  }
  for (std::vector<Entry> &list : entries)
    for (Entry &entry : list)
      entry.unknown = numbers[entry.unknown];
}

HYPERCIRCLE_VECTORIZED void PatchSpace::distribute(const Lanes *unknowns, Lanes *nodes) const
{
  for (const std::vector<Entry> &list : entries)
  {
    std::fill_n(nodes, n, Lanes(0.));
    for (const Entry &entry : list)
      nodes[entry.node] += entry.weight * unknowns[entry.unknown];
    nodes += n;
  }
}

HYPERCIRCLE_VECTORIZED void PatchSpace::condense(const Lanes *nodes, Lanes *unknowns) const
{
  std::fill_n(unknowns, size(), Lanes(0.));
  for (const std::vector<Entry> &list : entries)
  {
    for (const Entry &entry : list)
      unknowns[entry.unknown] += entry.weight * nodes[entry.node];
    nodes += n;
  }
}

BlockCholesky PatchSpace::factorize(const std::vector<std::shared_ptr<const Matrix>> &matrices,
                                    const std::vector<double> &factors) const
{
  const unsigned m = block_size();
  std::vector<Matrix> condensed(entries.size());
  std::vector<BlockCholesky::Element> elements;
  for (std::size_t k = 0; k < entries.size(); ++k)
  {
    Indices blocks;
    for (const Entry &entry : entries[k])
      blocks.push_back(entry.unknown / m);
    std::sort(blocks.begin(), blocks.end());
    blocks.erase(std::unique(blocks.begin(), blocks.end()), blocks.end());
    const auto condense_rows = [&](const Matrix &a)
    {
      Matrix result(blocks.size() * m, a.columns());
      for (const auto &[node, unknown, weight] : entries[k])
        result.add(a.block(node, 0, 1, a.columns()), weight,
                   (std::lower_bound(blocks.begin(), blocks.end(), unknown / m) - blocks.begin()) *
                           m +
                       unknown % m);
      return result;
    };
    condensed[k] = condense_rows(condense_rows(*matrices[k]).transpose());
    // However stretched the cells are, rounding must not cost the sum its definiteness.
    for (unsigned i = 0; i < condensed[k].rows(); ++i)
      condensed[k](i, i) *= 1. + 1e-14;
    elements.push_back({std::move(blocks), &condensed[k], factors[k]});
  }
  Matrix padding(m, m);
  for (unsigned u = size(); u < padded_size(); ++u)
    padding(u % m, u % m) = 1.;
  if (size() < padded_size())
    elements.push_back({{size() / m}, &padding, 1.});
  return {padded_size() / m, m, elements};
}

std::size_t PatchSpace::bytes() const
{
  std::size_t sum = masters.size() * sizeof(unsigned);
  for (const std::vector<Entry> &list : entries)
    sum += sizeof(std::vector<Entry>) + list.size() * sizeof(Entry);
  return sum;
}
} // namespace hypercircle::internal
