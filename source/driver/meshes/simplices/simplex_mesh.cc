#include "driver/meshes/simplices/simplex_mesh.h"

#include "core/refusal.h"
#include "driver/meshes/simplices/nearest_points.h"

#include <algorithm>

namespace hypercircle::internal
{
namespace
{
/// The part of a move that keeps the boundary and the interfaces in place.
Coordinates allowed_move(const SimplexMesh &mesh, const unsigned v,
                         const std::vector<unsigned> &around, const Coordinates &move)
{
  std::vector<std::pair<Coordinates, unsigned>> sides;
  for (const unsigned c : around)
  {
    const SimplexMesh::Cell &cell = mesh.cells[c];
    if (cell.material != mesh.cells[around[0]].material)
      return {};
    for (unsigned i = 0; i < 3; ++i)
      if (cell.faces[i].is_on_shape() && cell.vertices[i] != v)
      {
        if (cell.faces[i].manifold != SimplexMesh::none)
          return {};
        const Coordinates side =
            mesh.vertices[cell.vertices[(i + 1) % 3]] - mesh.vertices[cell.vertices[(i + 2) % 3]];
        sides.emplace_back(1. / length(side) * side, cell.faces[i].boundary);
      }
  }
  if (sides.empty())
    return move;
  if (sides.size() != 2 || sides[0].second != sides[1].second ||
      length(sides[0].first - sides[1].first) > 1e-9)
    return {};
  return dot(move, sides[0].first) * sides[0].first;
}
} // namespace

double SimplexMesh::determinant(const Cell &cell) const
{
  SmallMatrix<double> axes = Part().axes;
  for (unsigned d = 0; d < dim; ++d)
    axes[d] = vertices[cell.vertices[d + 1]] - vertices[cell.vertices[0]];
  return dot(axes[0], cross(axes[1], axes[2]));
}

bool SimplexMesh::holds(const Cell &cell, const Coordinates &x) const
{
  Part map{vertices[cell.vertices[0]]};
  for (unsigned d = 0; d < dim; ++d)
    map.axes[d] = vertices[cell.vertices[d + 1]] - map.origin;
  Part inverse;
  invert(3, map.axes, inverse.axes);
  const Coordinates y = inverse(x - map.origin);
  return std::min({y[0], y[1], y[2], 1. - y[0] - y[1] - y[2]}) >=
         -1e-10 - 1e-14 * length(x) / length(map.axes[0]);
}

std::vector<SimplexMesh::PeriodicFaces> SimplexMesh::periodic_faces() const
{
  std::vector<PeriodicFaces> result;
  for (const PeriodicPair &pair : periodic_pairs)
  {
    std::array<std::vector<std::array<unsigned, 2>>, 2> faces;
    std::array<std::vector<Coordinates>, 2> centres;
    for (unsigned c = 0; c < cells.size(); ++c)
      for (unsigned i = 0; i <= dim; ++i)
        if (const unsigned id = cells[c].faces[i].boundary; id == pair.first || id == pair.second)
        {
          Coordinates centre = id == pair.first ? pair.shift : Coordinates{};
          for (unsigned k = 0; k <= dim; ++k)
            centre = centre + (k == i ? 0. : 1. / dim) * vertices[cells[c].vertices[k]];
          faces[id == pair.first ? 0 : 1].push_back({c, i});
          centres[id == pair.first ? 0 : 1].push_back(centre);
        }
    if (faces[0].empty() || faces[0].size() != faces[1].size())
      refuse("Periodic boundaries have different numbers of faces.");
    const std::vector<unsigned> partners = nearest_points(centres[1], centres[0]);
    for (std::size_t f = 0; f < partners.size(); ++f)
    {
      const std::array<unsigned, 2> own = faces[0][f];
      const std::array<unsigned, 2> other = faces[1][partners[f]];
      PeriodicFaces &found =
          result.emplace_back(PeriodicFaces{{own[0], other[0]}, {own[1], other[1]}, {}});
      unsigned used = 1U << other[1];
      for (unsigned i = 0; i <= dim; ++i)
      {
        const auto distance = [&](const unsigned j)
        {
          return length(vertices[cells[own[0]].vertices[i]] + pair.shift -
                        vertices[cells[other[0]].vertices[j]]);
        };
        for (unsigned j = 1; j <= dim; ++j)
          found.images[i] = distance(j) < distance(found.images[i]) ? j : found.images[i];
        used |= i == own[1] ? 0 : 1U << found.images[i];
      }
      if (used + 1 != 2U << dim)
        refuse("Periodic faces are not translates of each other.");
    }
  }
  return result;
}

void SimplexMesh::perturb(const double radius, std::mt19937_64 &random)
{
  std::vector<std::vector<unsigned>> around(vertices.size());
  for (unsigned c = 0; c < cells.size(); ++c)
    for (unsigned i = 0; i < 3; ++i)
      around[cells[c].vertices[i]].push_back(c);

  for (unsigned v = 0; v < vertices.size(); ++v)
  {
    Coordinates move = {1., 1., 0.};
    while (length(move) > 1.)
      move = {draw_symmetric(random), draw_symmetric(random), 0.};
    move = allowed_move(*this, v, around[v], radius * move);

    // The areas are linear in the move.
    const Coordinates start = vertices[v];
    double share = 1.;
    for (const unsigned c : around[v])
    {
      const double before = determinant(cells[c]);
      vertices[v] = start + move;
      if (const double loss = before - determinant(cells[c]); loss > before / 2.)
        share = std::min(share, before / (2. * loss));
      vertices[v] = start;
    }
    vertices[v] = start + share * move;
  }
}
} // namespace hypercircle::internal
