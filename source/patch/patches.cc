#include "patch/patches.h"

#include "core/parallel/threads.h"

#include <utility>

namespace hypercircle::internal
{
Patches::Patches(Mesh &mesh)
    : lists(mesh.keep<Lists>([&] { return std::make_shared<Lists>(mesh); }))
{
}

Patches::Lists::Lists(Mesh &mesh)
{
  const unsigned rank = mesh.ranks.rank();
  const unsigned n_corners = mesh.n_corners();
  if (mesh.ranks.size() > 1)
  {
    std::map<unsigned, Indices> needed;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < mesh.hats_per_cell; ++i)
        if (const Hat &hat = mesh.hat(cell, i); hat.shape.bits != 0 && hat.owner != rank)
          needed[hat.owner].push_back(cell);
    mesh.send_cells(needed);
  }

  // A counting sort by hat. An owned hat is named after a corner of an owned cell. Each thread
  // visits the hats that are named after its own cells, and leaves the others for later.
  const auto for_each_membership = [&](const auto &visit)
  {
    std::vector<std::tuple<std::size_t, unsigned, unsigned>> later;
    const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
    {
      decltype(later) others;
      for (unsigned cell = begin; cell < end; ++cell)
        for (unsigned i = 0; i < mesh.hats_per_cell; ++i)
          if (const Hat &hat = mesh.hat(cell, i); hat.shape.bits != 0 && hat.owner == rank)
          {
            const std::size_t first = mesh.index_of(hat.id / 8);
            if (begin <= first && first < end)
              visit(first * n_corners + hat.id % 8, cell, i);
            else
              others.emplace_back(first * n_corners + hat.id % 8, cell, i);
          }
      return [&later, others = std::move(others)]
      { later.insert(later.end(), others.begin(), others.end()); };
    };
    for_each_chunk(mesh.n_cells(), 2 * light_chunk, work);
    for (const auto &[hat, cell, i] : later)
      visit(hat, cell, i);
  };
  ZeroedVector<unsigned> numbers(std::size_t{mesh.n_owned} * n_corners);
  for_each_membership([&](const std::size_t hat, unsigned, unsigned) { ++numbers[hat]; });
  ranges.reserve(numbers.size() - std::count(numbers.begin(), numbers.end(), 0U));
  std::size_t n_members = 0;
  for (unsigned &number : numbers)
    if (number > 0)
    {
      ranges.emplace_back(n_members, 0);
      n_members += std::exchange(number, ranges.size() - 1);
    }
  members.resize(n_members);
  for_each_membership(
      [&](const std::size_t hat, const unsigned cell, const unsigned i)
      {
        auto &[first, size] = ranges[numbers[hat]];
        // Periodicity can give a cell the same hat at several corners.
        if (size == 0 || members[first + size - 1].cell != cell)
          members[first + size++].cell = cell;
        members[first + size - 1].hats |= 1U << i;
        members[first + size - 1].shape.bits += mesh.hat(cell, i).shape.bits;
      });

  const auto sort = [&](const std::size_t p)
  {
    std::sort(&members[ranges[p].first], &members[ranges[p].first] + ranges[p].second,
              [&](const Member &a, const Member &b)
              {
                return a.shape.bits != b.shape.bits ? a.shape.bits > b.shape.bits
                                                    : mesh.cells[a.cell].id < mesh.cells[b.cell].id;
              });
  };
  for_each_index(ranges.size(), 2048, sort);
}

unsigned Patches::degree(const Mesh &mesh, const std::size_t patch) const
{
  if (mesh.degrees.size() == 1)
    return mesh.degree;
  std::uint8_t highest = 0;
  for (const Member &member : (*this)[patch])
    highest = std::max(highest, mesh.cells[member.cell].degree);
  return highest;
}

Degrees Patches::cell_degrees(const Mesh &mesh) const
{
  Degrees result = mesh.cell_degrees();
  if (mesh.degrees.size() == 1)
    return result;
  CellData counts(mesh.n_cells(), mesh.degree + 1);
  for (std::size_t p = 0; p < size(); ++p)
  {
    const unsigned highest = degree(mesh, p);
    for (const Member &member : (*this)[p])
      counts[member.cell][highest] += 1.;
  }
  mesh.export_add(counts);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const unsigned k : mesh.degrees)
      if (counts[cell][k] > 0.)
        result[cell] = k;
  mesh.import(result);
  return result;
}

CellData Patches::combine(const Mesh &mesh, CellData data, const bool by_cell,
                          const bool by_material, const bool has_weight) const
{
  const std::size_t width = data.width() / (by_cell ? 1 : mesh.hats_per_cell);
  const std::size_t stride = by_cell ? 0 : width;
  mesh.import(data);
  const std::size_t n = has_weight ? width - 1 : width;
  CellData result(mesh.n_cells(), n * mesh.hats_per_cell);
  const auto group = [&](const Member &member)
  { return by_material ? mesh.cells[member.cell].material : 0; };
  // Each hat of a cell belongs to one patch, so the threads write to different places.
  const auto work = [&](const std::size_t begin, const std::size_t end)
  {
    std::vector<double> total(width);
    for (std::size_t p = begin; p < end; ++p)
    {
      const dealii::ArrayView<const Member> patch = (*this)[p];
      for (std::size_t m = 0; m < patch.size(); ++m)
      {
        if (m == 0 || group(patch[m]) != group(patch[m - 1]))
        {
          std::fill(total.begin(), total.end(), 0.);
          for (const Member &other : patch)
            for (unsigned hats = group(other) == group(patch[m]) ? other.hats : 0; hats != 0;
                 hats &= hats - 1)
              std::transform(total.begin(), total.end(),
                             data[other.cell] + __builtin_ctz(hats) * stride, total.begin(),
                             std::plus<>());
          for (std::size_t k = 0; has_weight && k < n && total[n] != 0.; ++k)
            total[k] /= total[n];
        }
        for (unsigned hats = patch[m].hats; hats != 0; hats &= hats - 1)
          for (std::size_t k = 0; k < n; ++k)
            result[patch[m].cell][__builtin_ctz(hats) * n + k] = total[k];
      }
    }
    return Commit();
  };
  for_each_chunk(size(), 2048, work);
  mesh.export_add(result);
  return result;
}

} // namespace hypercircle::internal
