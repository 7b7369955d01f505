#include "driver/limits.h"
#include "driver/meshes/input/raw_mesh.h"
#include "driver/text.h"

#include <unordered_set>

namespace hypercircle::driver
{
namespace
{
using Corners = std::vector<Label>;

bool repeats_a_node(Corners corners)
{
  std::sort(corners.begin(), corners.end());
  return std::adjacent_find(corners.begin(), corners.end()) != corners.end();
}

Corners corners_of(const RawMesh::Element &element)
{
  return {element.nodes.begin(), element.nodes.begin() + element.n_corners()};
}

/// Whether a quadrilateral of first order in the plane has an angle above 180 degrees.
bool is_concave(const RawMesh &mesh, const RawMesh::Element &element)
{
  if (element.shape != Shape::quadrilateral || element.nodes.size() > 4)
    return false;
  std::array<unsigned, 2> turns{}; // To the right, and to the left.
  for (unsigned i = 0; i < 4; ++i)
  {
    const auto edge = [&](const unsigned k)
    { return mesh.position(element, (k + 1) % 4) - mesh.position(element, k % 4); };
    const double turn = cross_product_3d(edge(i), edge(i + 1))[2];
    if (std::abs(turn) > 1e-4 * edge(i).norm() * edge(i + 1).norm())
      ++turns.at(turn > 0. ? 1 : 0);
  }
  return std::min(turns[0], turns[1]) == 1; // One with two of each is twisted.
}

/// A solid or a face is cut by joining its lowest node to the pieces of its other sides, so
/// neighbours fit. A face that lies on two triangles is cut along their edge.
class MixedCutter
{
public:
  explicit MixedCutter(RawMesh &mesh) : mesh(mesh), dimension(mesh.dimension())
  {
    for (const RawMesh::Element &element : mesh.elements)
    {
      const Topology &own = topology(element.shape);
      for (unsigned i = 0; own.dimension + 1 >= dimension && i < element.nodes.size(); ++i)
        mesh.position(element, i);
      for (unsigned e = 0; own.dimension == dimension && element.nodes.size() > own.n_corners &&
                           e < own.edges.size();
           ++e)
        middles[std::minmax(element.nodes[own.edges[e][0]], element.nodes[own.edges[e][1]])] =
            mesh.position(element, own.n_corners + e);
    }
    if (dimension == 3)
      list_triangles();
  }

  void run()
  {
    std::vector<RawMesh::Element> result;
    for (RawMesh::Element &element : mesh.elements)
    {
      if (element.dimension() < 2)
      {
        result.push_back(std::move(element));
        continue;
      }
      const std::vector<Corners> list =
          element.dimension() == 2 ? triangles(corners_of(element)) : tetrahedra(element);
      const std::size_t first = result.size();
      for (const Corners &piece : list)
        if (!repeats_a_node(piece))
        {
          result.push_back({element.label, piece.size() == 3 ? Shape::triangle : Shape::tetrahedron,
                            element.groups, piece, element.entity});
          if (element.dimension() == dimension && !middles.empty())
            add_middle_nodes(result.back());
        }
      if (result.size() == first && element.dimension() == dimension)
        mesh.refuse(element, "is collapsed so far that it is flat.");
    }
    mesh.elements = std::move(result);
  }

private:
  static std::array<Label, 3> sorted(std::array<Label, 3> nodes)
  {
    std::sort(nodes.begin(), nodes.end());
    return nodes;
  }

  /// Finds the triangular faces of solids whose nodes all lie on cells that are to be cut.
  void list_triangles()
  {
    std::unordered_set<Label> nodes;
    for (const RawMesh::Element &element : mesh.elements)
      if (element.dimension() == 3 && element.shape != Shape::tetrahedron)
        nodes.insert(element.nodes.begin(), element.nodes.begin() + element.n_corners());
    for (const RawMesh::Element &element : mesh.elements)
      for (const std::vector<unsigned> &side : topology(element.shape).faces)
        if (side.size() == 3 &&
            std::all_of(side.begin(), side.end(),
                        [&](const unsigned i) { return nodes.count(element.nodes[i]) > 0; }))
          given_triangles.insert(
              sorted({element.nodes[side[0]], element.nodes[side[1]], element.nodes[side[2]]}));
  }

  /// Along a direction in which hardly two nodes are level, so that labels do not matter.
  std::size_t lowest(const Corners &corners) const
  {
    const auto height = [&](const Label node)
    { return std::pair(mesh.nodes.at(node) * dealii::Point<3>(1., M_SQRT1_2, M_1_PI), node); };
    return std::min_element(corners.begin(), corners.end(),
                            [&](const Label a, const Label b) { return height(a) < height(b); }) -
           corners.begin();
  }

  dealii::Point<3> middle(const Label a, const Label b) const
  {
    const auto known = middles.find(std::minmax(a, b));
    return known != middles.end() ? known->second : (mesh.nodes.at(a) + mesh.nodes.at(b)) / 2.;
  }

  /// Puts the middle of a diagonal of a quadrilateral or a hexahedron where the edges put its
  /// centre.
  void add_diagonal(const Shape shape, const Corners &corners, const Label a, const Label b)
  {
    if (middles.empty() || repeats_a_node(corners))
      return;
    dealii::Point<3> centre;
    for (const auto &[i, j] : topology(shape).edges)
      centre += middle(corners[i], corners[j]) * (shape == Shape::hexahedron ? 0.25 : 0.5);
    for (const Label corner : corners)
      centre -= mesh.nodes.at(corner) / 4.;
    middles.emplace(std::minmax(a, b), centre);
  }

  /// In 2D the diagonal is free: the shorter one, unless that leaves the cell.
  unsigned first_of_diagonal(const Corners &c) const
  {
    for (unsigned i = 0; i < 4; ++i)
      if (given_triangles.count(sorted({c[i], c[(i + 1) % 4], c[(i + 2) % 4]})) > 0 &&
          !repeats_a_node(c))
        return i % 2;
    if (dimension == 3)
      return lowest(c) % 2;
    const auto edge = [&](const unsigned i, const unsigned j)
    { return mesh.nodes.at(c[j % 4]) - mesh.nodes.at(c[i]); };
    const double ratio = edge(1, 3).norm() / edge(0, 2).norm();
    const unsigned i = ratio < 0.99 ? 1 : ratio > 1.01 ? 0 : lowest(c) % 2;
    const bool is_inside = cross_product_3d(edge(i, i + 1), edge(i, i + 2)) *
                               cross_product_3d(edge(i, i + 2), edge(i, i + 3)) >
                           0.;
    return is_inside ? i : 1 - i;
  }

  std::vector<Corners> triangles(const Corners &c)
  {
    if (c.size() == 3)
      return {c};
    const unsigned i = first_of_diagonal(c);
    add_diagonal(Shape::quadrilateral, c, c[i], c[i + 2]);
    return {{c[i], c[i + 1], c[i + 2]}, {c[i], c[i + 2], c[(i + 3) % 4]}};
  }

  std::vector<Corners> tetrahedra(const RawMesh::Element &element)
  {
    const Corners corners = corners_of(element);
    std::vector<Corners> faces;
    for (const std::vector<unsigned> &side : topology(element.shape).faces)
      std::transform(side.begin(), side.end(), std::back_inserter(faces.emplace_back()),
                     [&](const unsigned i) { return corners[i]; });

    // The faces at the apex must be cut through it. Otherwise the centre serves.
    Label apex = corners[lowest(corners)];
    const auto misses_apex = [&](const Corners &face)
    {
      const auto place = std::find(face.begin(), face.end(), apex) - face.begin();
      return face.size() == 4 && place < 4 && !repeats_a_node(face) &&
             first_of_diagonal(face) != place % 2;
    };
    constexpr std::array<unsigned, 8> opposite = {6, 7, 4, 5, 2, 3, 0, 1};
    if (std::any_of(faces.begin(), faces.end(), misses_apex))
    {
      dealii::Point<3> centre;
      for (const Label corner : corners)
        centre += mesh.nodes.at(corner) / static_cast<double>(corners.size());
      apex = add_node(centre);
    }
    else if (element.shape == Shape::hexahedron)
      add_diagonal(element.shape, corners, apex, corners[opposite.at(lowest(corners))]);
    std::vector<Corners> result;
    for (const Corners &face : faces)
      for (Corners &piece : triangles(face))
        if (std::count(face.begin(), face.end(), apex) == 0)
          result.emplace_back(std::move(piece)).push_back(apex);
    return result;
  }

  Label add_node(const dealii::Point<3> &x)
  {
    while (!mesh.nodes.emplace(--last_label, x).second)
      ;
    return last_label;
  }

  void add_middle_nodes(RawMesh::Element &piece)
  {
    for (const auto &[i, j] : topology(piece.shape).edges)
      piece.nodes.push_back(add_node(middle(piece.nodes[i], piece.nodes[j])));
  }

  RawMesh &mesh;
  const unsigned dimension;
  std::map<std::pair<Label, Label>, dealii::Point<3>> middles; ///< Of edges of second order.
  std::set<std::array<Label, 3>> given_triangles;
  Label last_label = 0;
};
} // namespace

void cut_mixed_cells(RawMesh &mesh)
{
  const unsigned dimension = mesh.dimension();
  std::set<Shape> shapes;
  bool is_collapsed = false;
  std::size_t n_cut = 0;
  std::size_t n_concave = 0;
  for (const RawMesh::Element &element : mesh.elements)
    if (element.dimension() == dimension)
    {
      shapes.insert(element.shape);
      const bool is_simplex = element.n_corners() == dimension + 1;
      is_collapsed = is_collapsed || (!is_simplex && repeats_a_node(corners_of(element)));
      n_cut += is_simplex ? 0 : 1;
      n_concave += !mesh.keeps_cells && is_concave(mesh, element) ? 1 : 0;
    }
  const bool is_mixed = shapes.size() > 1 ||
                        shapes.count(Shape::prism) + shapes.count(Shape::pyramid) > 0 ||
                        is_collapsed;
  if (!is_mixed && n_concave == 0)
    return;
  MixedCutter(mesh).run();
  if (is_mixed)
    mesh.note(n_cut, std::string("A mesh has one kind of cell, so the others were cut into ") +
                         (dimension == 2 ? "triangles" : "tetrahedra"));
  else
    mesh.note(n_concave, "Some quadrilaterals are concave, so all were cut into triangles");
}
} // namespace hypercircle::driver
