#include "patch/patches.h"

#include <numeric>

namespace hypercircle::internal
{
Patches::Patches(Mesh &mesh)
{
  const unsigned rank = mesh.ranks.rank();
  const unsigned n_corners = mesh.n_corners();
  if (mesh.ranks.size() > 1)
  {
    std::map<unsigned, Indices> needed;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < mesh.n_slots; ++i)
        if (const Hat &hat = mesh.hat(cell, i); hat.shape.bits != 0 && hat.owner != rank)
          needed[hat.owner].push_back(cell);
    mesh.send_cells(needed);
  }

  // A counting sort by hat. An owned hat is named after a corner of an owned cell.
  const auto for_each_membership = [&](const auto &visit)
  {
    for (unsigned cell = 0; cell < mesh.n_cells(); ++cell)
      for (unsigned i = 0; i < mesh.n_slots; ++i)
        if (const Hat &hat = mesh.hat(cell, i); hat.shape.bits != 0 && hat.owner == rank)
          visit(std::size_t{mesh.index_of(hat.id / 8)} * n_corners + hat.id % 8, cell, i);
  };
  std::vector<std::size_t> ends(std::size_t{mesh.n_owned} * n_corners + 1);
  for_each_membership([&](const std::size_t hat, unsigned, unsigned) { ++ends[hat + 1]; });
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  members.resize(ends.back());
  for_each_membership(
      [&](const std::size_t hat, const unsigned cell, const unsigned i) {
        members[ends[hat]++] = {cell, 1U << i, mesh.hat(cell, i).shape};
      });

  first = {0};
  std::size_t begin = 0;
  for (const std::size_t end : ends)
    if (begin < end)
    {
      // Periodicity can give a cell the same hat at several corners.
      std::size_t last = first.back();
      members[last] = members[begin];
      while (++begin < end)
        if (members[begin].cell == members[last].cell)
        {
          members[last].shape.bits += members[begin].shape.bits;
          members[last].slots |= members[begin].slots;
        }
        else
          members[++last] = members[begin];
      std::sort(&members[first.back()], &members[last] + 1,
                [&](const Member &a, const Member &b)
                {
                  return a.shape.bits != b.shape.bits
                             ? a.shape.bits > b.shape.bits
                             : mesh.cells[a.cell].id < mesh.cells[b.cell].id;
                });
      first.push_back(last + 1);
    }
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

void Patches::sum(const Mesh &mesh, CellData &data, const bool by_material) const
{
  const std::size_t width = data.width() / mesh.n_slots;
  mesh.import(data);
  CellData sums(mesh.n_cells(), data.width());
  std::vector<double> total(width);
  for (std::size_t p = 0; p < size(); ++p)
  {
    const Span<Member> patch = (*this)[p];
    const auto group = [&](const Member &member)
    { return by_material ? mesh.cells[member.cell].material : 0; };
    const auto for_each_hat = [&](const Member &member, const auto &visit)
    {
      for (unsigned i = 0; i < mesh.n_slots; ++i)
        if (bit(member.slots, i) == 1)
          visit(i * width);
    };
    for (std::size_t m = 0; m < patch.size; ++m)
    {
      if (m == 0 || group(patch[m]) != group(patch[m - 1]))
      {
        std::fill(total.begin(), total.end(), 0.);
        for (const Member &other : patch)
          if (group(other) == group(patch[m]))
            for_each_hat(other,
                         [&](const std::size_t offset)
                         {
                           for (unsigned k = 0; k < width; ++k)
                             total[k] += data[other.cell][offset + k];
                         });
      }
      for_each_hat(patch[m], [&](const std::size_t offset)
                   { std::copy(total.begin(), total.end(), sums[patch[m].cell] + offset); });
    }
  }
  mesh.export_add(sums);
  data = std::move(sums);
}

void Patches::average(const Mesh &mesh, CellData &data) const
{
  sum(mesh, data, true);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (double *vector = data[cell]; vector < data[cell] + data.width(); vector += mesh.dim + 1)
      for (unsigned d = 0; d < mesh.dim && vector[mesh.dim] != 0.; ++d)
        vector[d] /= vector[mesh.dim];
}
} // namespace hypercircle::internal
