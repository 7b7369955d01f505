#include "patch/patch_loop.h"

#include "core/parallel/threads.h"

namespace hypercircle::internal
{
namespace
{
/// Patches are sorted by layout within chunks, whose data stay in the processor's cache.
constexpr std::size_t chunk_size = 1024;

/// A layout with fewer patches in a chunk waits for those of the other chunks, to fill its batches.
constexpr std::size_t least_group = 3 * n_lanes;

void add_up(const std::vector<Contributions> &results, std::vector<CellData> &sums)
{
  for (std::size_t column = 0; column < sums.size(); ++column)
    results[column].commit(sums[column]);
}
} // namespace

PatchLoop::PatchLoop(const Mesh &mesh, Boundary boundary, Patches patches, const NormTable &norms,
                     const Options &options, Build build)
    : boundary(std::move(boundary)), mesh(mesh), patches(std::move(patches)), options(options),
      build(std::move(build)), coder(mesh, this->boundary, norms, options.iteration)
{
}

std::vector<PatchLoop::Group> PatchLoop::sort(const Indices &list) const
{
  std::vector<Group> groups;
  std::unordered_map<Key, unsigned, boost::hash<Key>> numbers;
  Key key;
  unsigned last = 0;
  for (const unsigned p : list)
  {
    coder.encode(patches[p], patches.degree(mesh, p), key);
    if (groups.empty() || key != groups[last].key)
      last = numbers.try_emplace(key, groups.size()).first->second;
    if (last == groups.size())
      groups.push_back({key, {}});
    groups[last].patches.push_back(p);
  }
  return groups;
}

void PatchLoop::apply(const Group &group, const bool is_frequent,
                      std::vector<Contributions> &results)
{
  const bool is_kept = is_frequent || options.is_repeated;
  const auto image = images.get(
      group.key,
      [&]
      { return options.uses_symmetries ? coder.standard_image(group.key) : LayoutCoder::Image(); },
      is_kept && options.uses_symmetries);
  const bool is_image = !image->key.empty();
  const Key &key = is_image ? image->key : group.key;
  const auto shared = operators->get(
      key, [&] { return build(coder.decode(key)); }, is_kept || image->is_isotropic);

  std::vector<Batch> members(patches[group.patches[0]].size());
  for (const Batch &batch : batches(group.patches))
  {
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const dealii::ArrayView<const Patches::Member> patch = patches[batch.cells[l]];
      for (unsigned m = 0; m < members.size(); ++m)
        members[m].cells[l] = patch[is_image ? image->order[m] : m].cell;
    }
    for (Batch &member : members)
    {
      member.size = batch.size;
      member.symmetry = image->symmetry;
    }
    shared->apply(members, results);
  }
}

void PatchLoop::sort_and_solve(std::vector<CellData> &sums)
{
  std::vector<std::vector<Group>> found;
  std::vector<std::pair<std::size_t, unsigned>> waiting; // With the hash of the layout.
  const auto work = [&](const Indices &list, const bool may_wait) -> Commit
  {
    std::vector<Contributions> results(sums.size());
    std::vector<Group> solved;
    decltype(waiting) rare;
    for (Group &group : sort(list))
      if (may_wait && group.patches.size() < least_group)
      {
        const std::size_t hash = boost::hash<Key>()(group.key);
        for (const unsigned p : group.patches)
          rare.emplace_back(hash, p);
      }
      else
      {
        apply(group, may_wait, results);
        if (options.is_repeated)
          solved.push_back(std::move(group));
      }
    return [&, results = std::move(results), solved = std::move(solved), rare = std::move(rare)]
    {
      add_up(results, sums);
      found.push_back(solved);
      waiting.insert(waiting.end(), rare.begin(), rare.end());
    };
  };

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
  if (options.is_repeated)
    chunks = std::move(found);
}

void PatchLoop::add_solutions(std::vector<CellData> &sums, const Mesh::Part &part)
{
  const auto solve_chunk = [&](const std::size_t chunk, std::size_t /*end*/) -> Commit
  {
    std::vector<Contributions> results(sums.size());
    for (const Group &group : (*chunks)[chunk])
      apply(group, true, results);
    return [&, results = std::move(results)] { add_up(results, sums); };
  };
  if (!operators)
    operators.emplace();
  mesh.ranks.collectively(
      [&]
      {
        if (chunks)
          for_each_chunk(chunks->size(), 1, solve_chunk);
        else
          sort_and_solve(sums);
      });
  if (!options.is_repeated)
    operators.reset();
  for (CellData &sum : sums)
    mesh.export_add(sum, part);
}
} // namespace hypercircle::internal
