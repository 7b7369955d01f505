#include "patch/mesh.h"

#include <bitset>

namespace hypercircle::internal
{
double length(const Coordinates &x)
{
  return std::sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
}

Coordinates operator-(const Coordinates &a, const Coordinates &b)
{
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

Coordinates operator+(const Coordinates &a, const Coordinates &b)
{
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}

const Link &Mesh::link(const unsigned cell, const unsigned face) const
{
  const Link *link = &links[first_link[cell] + face];
  while (link->face != face)
    ++link;
  return *link;
}

HatShape Mesh::hat_shape(const unsigned cell, const unsigned i) const
{
  const Cell &record = cells[cell];
  if (record.hanging == 0)
    return {4U << (4 * i)};
  HatShape shape;
  for (unsigned j = 0; j < record.n_corners; ++j)
  {
    // A hanging corner is the centre of the parent's edge or face that it spans with the shared
    // one.
    const unsigned spanned = j ^ record.child;
    if (bit(record.hanging, j) == 0)
      shape.quarters |= (i == j ? 4U : 0U) << (4 * j);
    else if (((i ^ record.child) & ~spanned) == 0)
      shape.quarters |= (4U >> std::bitset<3>(spanned).count()) << (4 * j);
  }
  return shape;
}

void Mesh::combine_hats(const Batch &batch, const CellData &vectors, Lanes *corners) const
{
  const unsigned n = n_corners();
  for (unsigned l = 0; l < n_lanes; ++l)
    for (unsigned j = 0; j < n; ++j)
    {
      const unsigned cell = batch.cells[l];
      const bool hangs = bit(cells[cell].hanging, j) == 1;
      for (unsigned d = 0; d < dim; ++d)
      {
        double value = hangs ? 0. : vectors[cell][j * (dim + 1) + d];
        for (unsigned i = 0; hangs && i < n; ++i)
          value += hat_shape(cell, i).value(j) * vectors[cell][i * (dim + 1) + d];
        corners[d * n + j][l] = value;
      }
    }
}

Coordinates Mesh::node(const unsigned cell, const unsigned i) const
{
  const std::size_t n = geometry.width() / dim;
  const double *x = geometry[cell] + i;
  return {x[0], x[n], dim == 3 ? x[2 * n] : 0.};
}

Coordinates Mesh::corner(const unsigned cell, const unsigned i) const
{
  return node(cell, corner_node(i, geometry_degree + 1));
}

double Mesh::diameter(const unsigned cell) const
{
  std::array<Coordinates, 8> x{};
  double squared = 0.;
  for (unsigned i = 0; i < n_corners(); ++i)
  {
    x[i] = corner(cell, i);
    for (unsigned j = 0; j < i; ++j)
    {
      const Coordinates d = x[i] - x[j];
      squared = std::max(squared, d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
    }
  }
  return std::sqrt(squared);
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
  for (unsigned i = 0; i < n_corners() / 2; ++i)
  {
    const Coordinates x = link.embedding.corner_in_neighbor(dim, coarse_face, i);
    for (unsigned j = 0; j < n_corners(); ++j)
      if (corner_function(dim, j, x) == 1.)
      {
        const Coordinates a = corner(fine, face_corner(fine_face, i));
        const Coordinates b = corner(coarse, j);
        return reversed ? b - a : a - b;
      }
  }
  return {};
}

Indices Mesh::cells_with(const Across across, const unsigned face) const
{
  Indices result;
  for (unsigned cell = 0; cell < n_owned; ++cell)
    if (link(cell, face).across == across)
      result.push_back(cell);
  return result;
}

std::vector<Matrix> Mesh::tabulate(const std::function<Matrix(Embedding)> &make) const
{
  std::vector<Matrix> table(Embedding::n_codes);
  for (const Link &link : links)
    if (!link.at_boundary() && table[link.embedding.code].rows() == 0)
      table[link.embedding.code] = make(link.embedding);
  return table;
}

std::vector<double> Mesh::component_sums(const std::function<double(unsigned)> &value) const
{
  std::vector<double> sums(has_dirichlet_face.size());
  for (unsigned cell = 0; cell < n_owned; ++cell)
    sums[cells[cell].component] += value(cell);
  return ranks.sum(sums);
}
} // namespace hypercircle::internal
