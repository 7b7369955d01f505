#include "patch/patch_loop.h"

#include "core/parallel/threads.h"
#include "core/refusal.h"

namespace hypercircle::internal
{
namespace
{
/// Patches are sorted by layout within chunks, whose data stay in the processor's cache.
constexpr std::size_t chunk_size = 1024;

/// A layout with fewer patches in a chunk waits for those of the other chunks, to fill its batches.
constexpr std::size_t least_group = 3 * n_lanes;

[[noreturn]] void refuse_broken_hat()
{
  refuse("The hanging and periodic vertices of this mesh admit no continuous hat functions. Create "
         "the triangulation with limit_level_difference_at_vertices.");
}

std::int64_t pack(const Link &link, const Condition condition, const std::int64_t member,
                  const std::int64_t other)
{
  using Type = PatchLayout::FaceType;
  const Type type = link.at_boundary()
                        ? (condition == Condition::neumann  ? Type::neumann
                           : condition == Condition::roller ? Type::roller
                                                            : Type::dirichlet)
                        : (link.across == Across::same ? Type::regular : Type::hanging);
  return static_cast<std::int64_t>(type) | link.face << 4U | link.neighbor_face << 8U |
         link.embedding.code << 12U | member << 20U | other << 40U;
}

PatchLayout::Face unpack(const std::int64_t word)
{
  const auto field = [&](const unsigned first, const unsigned size)
  { return static_cast<unsigned>(word >> first) & ((1U << size) - 1); };
  return {static_cast<PatchLayout::FaceType>(field(0, 4)),
          field(20, 20),
          field(4, 4),
          field(40, 20),
          field(8, 4),
          {static_cast<std::uint8_t>(field(12, 8))}};
}

void encode(const Mesh &mesh, const Boundary &boundary, const NormTable &norms,
            const dealii::ArrayView<const Patches::Member> &patch, Key &key)
{
  // Rounding the ratios to the greatest factor depends neither on units nor on the members' order.
  std::int64_t greatest = norms.log_scale[patch[0].cell];
  bool all_keep_digits = true;
  bool reacts = false;
  for (const Patches::Member &member : patch)
  {
    greatest = std::max(greatest, norms.log_scale[member.cell]);
    for (const Link &link : mesh.links_of(member.cell))
      __builtin_prefetch(&link);
    all_keep_digits = all_keep_digits && norms.keeps_digits[member.cell];
    reacts = reacts || norms.norms[norms.index[member.cell]].reaction > 0.;
  }
  const bool is_iterated = norms.rounding == Rounding::coarse && !all_keep_digits && !reacts;
  key.assign({static_cast<std::int64_t>(patch.size()), is_iterated ? 1 : 0});
  for (const Patches::Member &member : patch)
  {
    key.push_back(member.shape.key());
    key.push_back(norms.index[member.cell]);
    const std::int64_t ratio = norms.log_scale[member.cell] - greatest;
    key.push_back(all_keep_digits ? ratio : RoundedNorm::round_log(ratio, is_iterated));
  }
  for (unsigned m = 0; m < patch.size(); ++m)
    for (const Link &link : mesh.links_of(patch[m].cell))
    {
      const Condition condition = boundary.in_patches(patch[m].cell, link);
      if (condition != Condition::neumann && patch[m].shape.vanishes_on(mesh.kind, link.face))
        continue;
      unsigned other = 0;
      while (!link.at_boundary() && patch[other].cell != link.neighbor)
        if (++other == patch.size())
          refuse_broken_hat();
      const bool listed_by_other =
          link.across == Across::finer ||
          (link.across == Across::same &&
           std::make_pair(other, link.neighbor_face) < std::make_pair(m, link.face));
      if (!listed_by_other)
        key.push_back(pack(link, condition, m, other));
    }
}

PatchLayout decode(const CellKind kind, const Key &key)
{
  PatchLayout layout;
  layout.is_iterated = key[1] == 1;
  auto word = key.begin() + 2;
  for (; word != key.begin() + 2 + 3 * key[0]; word += 3)
    layout.members.push_back({{static_cast<std::uint64_t>(word[0])},
                              static_cast<unsigned>(word[1]),
                              RoundedNorm::factor(word[2])});
  std::transform(word, key.end() - 1, std::back_inserter(layout.faces), unpack);
  layout.degree = key.back();

  for (const PatchLayout::Face &face : layout.faces)
    for (unsigned i = 0; face.is_inner() && i < kind.face().n_corners(); ++i)
      if (layout.members[face.member].shape.value(kind, kind.face_corner(face.face, i)) !=
          layout.members[face.other_member].shape.value(
              kind, face.embedding.corner_in_neighbor(kind, face.other_face, i)))
        refuse_broken_hat();
  return layout;
}

void apply(const PatchOperator &shared, const Patches &patches, const Indices &list,
           std::vector<Contributions> &results)
{
  std::vector<Batch> members(patches[list[0]].size());
  for (const Batch &batch : batches(list))
  {
    for (unsigned m = 0; m < members.size(); ++m)
    {
      members[m].size = batch.size;
      for (unsigned l = 0; l < n_lanes; ++l)
        members[m].cells[l] = patches[batch.cells[l]][m].cell;
    }
    shared.apply_to_all(members, results);
  }
}

} // namespace

std::vector<CellData>
solve_patches(const Mesh &mesh, const Boundary &boundary, const Patches &patches,
              const NormTable &norms, std::vector<CellData> sums,
              const std::function<std::unique_ptr<PatchOperator>(const PatchLayout &)> &build,
              Cache<PatchOperator> *kept)
{
  Cache<PatchOperator> own;
  Cache<PatchOperator> &operators = kept != nullptr ? *kept : own;
  std::vector<std::pair<std::size_t, unsigned>> waiting; // With the hash of the layout.
  const auto work = [&](const Indices &list, const bool may_wait) -> Commit
  {
    std::unordered_map<Key, Indices, KeyHash> groups;
    Key key;
    for (const unsigned p : list)
    {
      encode(mesh, boundary, norms, patches[p], key);
      key.push_back(patches.degree(mesh, p));
      groups[key].push_back(p);
    }

    std::vector<Contributions> results(sums.size());
    decltype(waiting) rare;
    for (const auto &group : groups)
      if (may_wait && group.second.size() < least_group)
        for (const unsigned p : group.second)
          rare.emplace_back(KeyHash()(group.first), p);
      else
        apply(*operators.get(
                  group.first, [&] { return build(decode(mesh.kind, group.first)); },
                  may_wait || kept != nullptr),
              patches, group.second, results);
    return [&, results = std::move(results), rare = std::move(rare)]
    {
      for (std::size_t column = 0; column < sums.size(); ++column)
        results[column].commit(sums[column]);
      waiting.insert(waiting.end(), rare.begin(), rare.end());
    };
  };
  mesh.ranks.collectively(
      [&]
      {
        for_each_chunk(patches.size(), chunk_size,
                       [&](const std::size_t begin, const std::size_t end)
                       { return work(index_range(begin, end - begin), true); });
        std::sort(waiting.begin(), waiting.end());
        for_each_chunk(waiting.size(), chunk_size / 8,
                       [&](const std::size_t begin, const std::size_t end)
                       {
                         Indices list;
                         for (std::size_t i = begin; i < end; ++i)
                           list.push_back(waiting[i].second);
                         return work(list, false);
                       });
      });
  for (CellData &sum : sums)
    mesh.export_add(sum);
  return sums;
}
} // namespace hypercircle::internal
