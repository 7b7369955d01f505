#include "mesh/mesh.h"

#include "core/parallel/threads.h"

namespace hypercircle::internal
{
const Link &Mesh::link(const unsigned cell, const unsigned face) const
{
  const Link *link = &links[first_link[cell] + face];
  while (link->face != face)
    ++link;
  return *link;
}

Degrees Mesh::cell_degrees() const
{
  Degrees result(n_cells());
  std::transform(cells.begin(), cells.end(), result.begin(), std::mem_fn(&Cell::degree));
  return result;
}

CellData Mesh::make_data(const unsigned n_rows, const Degrees &of_cells,
                         const std::function<unsigned(unsigned)> &width) const
{
  if (degrees.size() == 1)
    return {n_rows, width(degree)};
  const ByDegree<unsigned> table = by_degree(width);
  Indices widths(n_rows);
  for (unsigned cell = 0; cell < n_rows; ++cell)
    widths[cell] = table[of_cells[cell]];
  return CellData(widths);
}

void Mesh::combine_hats(const Batch &batch, const CellData &vectors, Lanes *corners) const
{
  const std::size_t n = n_corners();
  const std::size_t m = vectors.width() / hats_per_cell;
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    const unsigned cell = batch.cells[l];
    const double *in = vectors[cell];
    for (unsigned j = 0; j < n; ++j)
      for (std::size_t c = 0; c < m; ++c)
      {
        const bool hangs = bit(cells[cell].hanging, j) == 1;
        double value = hangs ? 0. : in[j * m + c];
        for (unsigned i = 0; hangs && i < hats_per_cell; ++i)
          value += hat(cell, i).shape.value(kind, j) * in[i * m + c];
        corners[c * n + j][l] = value;
      }
  }
}

void Mesh::set_geometry_degree(const unsigned new_degree)
{
  geometry_degree = new_degree;
  geometry_space = Space::nodal(kind, new_degree);
  corner_space = Space::nodal(kind, 1);
  from_corners = geometry_space.from(corner_space).dense();
}

unsigned Mesh::geometry_degree_of(const Batch &batch) const
{
  return geometry_degree == 1 || std::all_of(batch.cells.begin(), batch.cells.end(),
                                             [&](const unsigned k) { return cells[k].is_straight; })
             ? 1
             : geometry_degree;
}

void Mesh::gather_nodes(const Batch &batch, const unsigned of_degree, const unsigned coordinate,
                        Lanes *out) const
{
  const unsigned n = geometry_space_of(of_degree).size();
  if (of_degree == 1 || std::none_of(batch.cells.begin(), batch.cells.end(),
                                     [&](const unsigned k) { return cells[k].is_straight; }))
  {
    geometry.gather(batch, coordinate * n, n, out);
    return;
  }
  for (unsigned l = 0; l < n_lanes; ++l)
    for (unsigned i = 0; i < n; ++i)
      out[i][l] = node(batch.cells[l], i)[coordinate];
}

Coordinates Mesh::node(const unsigned cell, const unsigned i) const
{
  if (!cells[cell].is_straight)
    return stored_node(cell, i, geometry_space.size());
  Coordinates x{};
  for (unsigned j = 0; j < n_corners(); ++j)
    x = x + from_corners(i, j) * corner(cell, j);
  return x;
}

double Mesh::greatest_distance(const unsigned cell, const unsigned corners) const
{
  std::array<Coordinates, 8> x;
  double squared = 0.;
  for (unsigned i = 0, n = 0; i < n_corners(); ++i)
    if (bit(corners, i) == 1)
    {
      x[n] = corner(cell, i);
      for (unsigned j = 0; j < n; ++j)
        squared = std::max(squared, dot(x[n] - x[j], x[n] - x[j]));
      ++n;
    }
  return std::sqrt(squared);
}

double Mesh::diameter(const unsigned cell) const
{
  if (kind.is_simplex || !cells[cell].affine)
    return greatest_distance(cell, ~0U);
  // That of a parallelepiped is one of its diagonals.
  double squared = 0.;
  for (unsigned i = 0; 2 * i < n_corners(); ++i)
  {
    const Coordinates diagonal = corner(cell, i) - corner(cell, n_corners() - 1 - i);
    squared = std::max(squared, dot(diagonal, diagonal));
  }
  return std::sqrt(squared);
}

double Mesh::face_diameter(const unsigned cell, const unsigned face) const
{
  return greatest_distance(cell, kind.face_corners(face));
}

double Mesh::face_area(const unsigned cell, const unsigned face) const
{
  const auto x = [&](const unsigned i) { return corner(cell, kind.face_corner(face, i)); };
  if (dim() == 2)
    return length(x(1) - x(0));
  return length(cross(x(kind.face().n_corners() - 1) - x(0), x(2) - x(1))) / 2.;
}

SmallMatrix<double> Mesh::face_frame(const unsigned cell, const unsigned face) const
{
  const auto unit = [](const Coordinates &x) { return (1. / length(x)) * x; };
  const auto edge = [&](const unsigned i)
  { return corner(cell, kind.face_corner(face, i)) - corner(cell, kind.face_corner(face, 0)); };
  const Coordinates tangent = unit(edge(1));
  const Coordinates normal = unit(cross(tangent, dim() == 2 ? Coordinates{0., 0., 1.} : edge(2)));
  return {normal, tangent, cross(normal, tangent)};
}

Coordinates Mesh::shift(const unsigned cell, const Link &link) const
{
  if (!link.periodic)
    return {};
  const bool reversed = link.across == Across::finer;
  const unsigned fine = reversed ? link.neighbor : cell;
  const unsigned coarse = reversed ? cell : link.neighbor;
  const unsigned fine_face = reversed ? link.neighbor_face : link.face;
  const unsigned coarse_face = reversed ? link.face : link.neighbor_face;
  for (unsigned i = 0; i < kind.face().n_corners(); ++i)
  {
    const Coordinates x = link.embedding.corner_in_neighbor(kind, coarse_face, i);
    for (unsigned j = 0; j < n_corners(); ++j)
      if (x == kind.corner(j))
      {
        const Coordinates a = corner(fine, kind.face_corner(fine_face, i));
        const Coordinates b = corner(coarse, j);
        return reversed ? b - a : a - b;
      }
  }
  return {};
}

std::vector<Matrix> Mesh::tabulate(const std::function<Matrix(Embedding)> &make) const
{
  std::vector<Matrix> table(Embedding::n_codes);
  for (const Link &link : links)
    if (!link.at_boundary() && table[link.embedding.code].rows() == 0)
      table[link.embedding.code] = make(link.embedding);
  return table;
}

void Mesh::for_owned_cells(const std::function<void(const Indices &)> &work) const
{
  const auto chunk = [&](const std::size_t begin, const std::size_t end)
  {
    Indices straight = index_range(begin, end - begin);
    const auto first_curved = std::stable_partition(
        straight.begin(), straight.end(),
        [&](const unsigned k) { return !shape.has_straight_cells || cells[k].is_straight; });
    const Indices curved(first_curved, straight.end());
    straight.erase(first_curved, straight.end());
    if (!straight.empty())
      work(straight);
    if (!curved.empty())
      work(curved);
    return Commit();
  };
  ranks.collectively([&] { for_each_chunk(n_owned, 512, chunk); });
}

std::vector<double> Mesh::region_sums(const std::function<double(unsigned)> &value) const
{
  std::vector<double> sums(n_regions);
  for (unsigned cell = 0; cell < n_owned; ++cell)
    sums[cells[cell].region] += value(cell);
  return ranks.sum(sums);
}
} // namespace hypercircle::internal
