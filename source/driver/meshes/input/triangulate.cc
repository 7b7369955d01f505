#include "driver/meshes/input/raw_mesh.h"

#include "driver/limits.h"
#include "driver/meshes/input/quadratic_cell.h"
#include "driver/text.h"
#include "reference/cell_kind.h"

#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>

#include <boost/container/flat_set.hpp>

namespace hypercircle::driver
{
using namespace dealii;
using hypercircle::internal::bit;

namespace
{
/// Where the nodes of VTK's order lie among the 3^dim nodes of a cell, taken row by row.
template <int dim>
constexpr std::array<unsigned, 27> node_places =
    dim == 2 ? std::array<unsigned, 27>{0, 2, 8, 6, 1, 5, 7, 3, 4}
             : std::array<unsigned, 27>{0,  2,  8, 6,  18, 20, 26, 24, 1,  5,  7, 3,  19, 23,
                                        25, 21, 9, 11, 17, 15, 12, 14, 10, 16, 4, 22, 13};

template <int dim>
class Builder
{
public:
  Builder(const RawMesh &raw, const std::string &name, Triangulation<dim> &mesh)
      : raw(raw), name(name), mesh(mesh)
  {
  }

  std::vector<std::string> build()
  {
    check_shapes();
    for (const RawMesh::Element &element : raw.elements)
      if (dimension_of(element.shape) == dim)
        add_cell(element);
    create();
    set_boundary_ids();
    if (kind.is_simplex)
      check_straight();
    else
      set_manifolds();

    std::vector<std::string> notes;
    const auto note = [&](const std::size_t count, const std::string &text)
    {
      if (count > 0)
        notes.push_back(text + " (" + std::to_string(count) + ").");
    };
    note(n_inverted,
         dim == 2 ? "Clockwise cells were turned over" : "Left-handed cells were turned over");
    note(n_inner_tags, "Tags of faces that are not on the boundary are unused");
    note(n_overlaps, "Cells or faces in several groups keep the id of the first");
    return notes;
  }

private:
  using Key = boost::container::flat_set<Label>;

  [[noreturn]] void refuse(const RawMesh::Element &element, const std::string &message) const
  {
    driver::refuse(name + ": element " + std::to_string(element.label) + " " + message);
  }

  void check_shapes()
  {
    unsigned highest = 0;
    for (const RawMesh::Element &element : raw.elements)
      highest = std::max(highest, dimension_of(element.shape));
    if (highest < 2)
      driver::refuse(name +
                     ": the file has no cells. In Gmsh, put the cells into a physical group too.");
    double n_cells = 0.;
    for (const RawMesh::Element &element : raw.elements)
    {
      if (dimension_of(element.shape) != highest)
        continue;
      if (element.shape == Shape::other_solid)
        refuse(element, "is a prism or pyramid. Use hexahedra or tetrahedra.");
      const bool is_simplex =
          element.shape == Shape::triangle || element.shape == Shape::tetrahedron;
      if (n_cells > 0. && is_simplex != kind.is_simplex)
        refuse(element, highest == 2 ? "mixes triangles with quadrilaterals. Use one kind of cell."
                                     : "mixes tetrahedra with hexahedra. Use one kind of cell.");
      kind.is_simplex = is_simplex;
      if (++n_cells > limits::coarse_cells)
        driver::refuse(name + ": the coarse mesh may have at most " +
                       format("%.0f", limits::coarse_cells) + " cells.");
    }
    n_corners = kind.n_corners();
    if (highest != dim)
      driver::refuse(name + ": the cells have " + std::to_string(highest) +
                     " dimensions. Set Dimension = " + std::to_string(highest) + ".");
  }

  Point<dim> position(const RawMesh::Element &element, const unsigned i)
  {
    const auto node = raw.nodes.find(element.nodes[i]);
    if (node == raw.nodes.end())
      refuse(element, "uses node " + std::to_string(element.nodes[i]) + ", which the file lacks.");
    const std::array<double, 3> &x = node->second;
    if (!first_node)
      first_node = x;
    if (dim == 2 && std::abs(x[2] - (*first_node)[2]) >
                        1e-9 * (std::abs(x[0]) + std::abs(x[1]) + std::abs((*first_node)[0]) +
                                std::abs((*first_node)[1])))
      refuse(element, "leaves the plane of x and y, in which a mesh in 2D must lie.");
    Point<dim> point;
    for (unsigned d = 0; d < dim; ++d)
      point[d] = x[d];
    return point;
  }

  unsigned checked_id(const RawMesh::Element &element) const
  {
    if (element.id < 0 || element.id > std::numeric_limits<int>::max())
      refuse(element,
             "has the id " + std::to_string(element.id) + ", which is negative or too large.");
    return element.id;
  }

  void add_cell(const RawMesh::Element &element)
  {
    const Key key(element.nodes.begin(), element.nodes.begin() + n_corners);
    if (key.size() != n_corners)
      refuse(element, "uses a node twice. Collapsed cells are not supported.");
    if (const auto [known, is_new] = cell_ids.emplace(key, element.id); !is_new)
    {
      n_overlaps += known->second == element.id ? 0 : 1;
      return;
    }

    CellData<dim> cell(n_corners);
    cell.material_id = checked_id(element);
    Tensor<2, dim> axes;
    for (unsigned corner = 0; corner < n_corners; ++corner)
    {
      const unsigned i =
          kind.is_simplex ? corner : corner ^ bit(corner, 1); // Files go round a face.
      const auto [entry, is_new] = numbers.emplace(element.nodes[i], vertices.size());
      if (is_new)
      {
        vertices.push_back(position(element, i));
        labels.push_back(element.nodes[i]);
      }
      cell.vertices[corner] = entry->second;
      for (unsigned d = 0; d < dim; ++d)
        axes[d] += (kind.is_simplex ? kind.corner(corner)[d] : 2. * bit(corner, d) - 1.) *
                   (vertices[entry->second] - vertices[cell.vertices[0]]);
    }
    if (!(std::abs(determinant(axes)) >
          1e-13 * axes[0].norm() * axes[1].norm() * (dim == 3 ? axes[dim - 1].norm() : 1.)))
      refuse(element, "is flat or twisted.");
    const bool is_inverted = determinant(axes) < 0.;
    n_inverted += is_inverted ? 1 : 0;
    for (unsigned corner = 0; is_inverted && corner < (kind.is_simplex ? 1 : n_corners);
         corner += 2)
      std::swap(cell.vertices[corner], cell.vertices[corner + 1]);

    for (unsigned face = 0; face < kind.n_faces(); ++face)
    {
      Key face_key;
      for (unsigned i = 0; i < kind.face().n_corners(); ++i)
        face_key.insert(labels[cell.vertices[kind.face_corner(face, i)]]);
      if (++face_uses[face_key] > 2)
        refuse(element, "shares a face with two other cells.");
    }
    cells.push_back(cell);
    sources.emplace_back(&element, is_inverted);
  }

  void create()
  {
    try
    {
      if (!kind.is_simplex)
        GridTools::consistently_order_cells(cells);
      mesh.create_triangulation(vertices, cells, {});
    }
    catch (const ExceptionBase &error)
    {
      driver::refuse(name + ": deal.II cannot connect the cells: " + cause_of(error));
    }
    for (const auto &cell : mesh.active_cell_iterators())
      for (const unsigned face : cell->face_indices())
        if (!cell->at_boundary(face) && is_folded(cell, face))
          refuse(*sources[cell->index()].first, "overlaps its neighbour.");
  }

  /// Whether the cell and its neighbour lie on the same side of their face.
  static bool is_folded(const typename Triangulation<dim>::cell_iterator &cell,
                        const unsigned number)
  {
    const auto face = cell->face(number);
    const auto side = [&](const Point<dim> &centre)
    {
      Tensor<2, dim> axes;
      axes[0] = centre - face->center();
      axes[1] = face->vertex(face->n_vertices() - 1) - face->vertex(0);
      if constexpr (dim == 3)
        axes[2] = face->vertex(2) - face->vertex(1);
      return determinant(axes) > 0.;
    };
    return side(cell->center()) == side(cell->neighbor(number)->center());
  }

  void set_boundary_ids()
  {
    std::map<Key, unsigned> ids;
    for (const RawMesh::Element &element : raw.elements)
      if (dimension_of(element.shape) + 1 == dim && element.id != 0)
      {
        const Key key(element.nodes.begin(),
                      element.nodes.begin() +
                          std::min<std::size_t>(element.nodes.size(), kind.face().n_corners()));
        if (const auto uses = face_uses.find(key); uses == face_uses.end() || uses->second == 2)
          ++n_inner_tags;
        else if (ids.emplace(key, checked_id(element)).first->second != element.id)
          ++n_overlaps;
      }
    for (const auto &face : mesh.active_face_iterators())
      if (face->at_boundary())
      {
        Key key;
        for (const unsigned i : face->vertex_indices())
          key.insert(labels[face->vertex_index(i)]);
        face->set_boundary_id(ids[key]);
      }
  }

  /// The further nodes of a second-order simplex must halve its edges.
  void check_straight()
  {
    for (const auto &[element, is_inverted] : sources)
      for (unsigned i = n_corners; i < element->nodes.size(); ++i)
      {
        bool is_midpoint = false;
        for (unsigned a = 0; a < n_corners; ++a)
          for (unsigned b = 0; b < a; ++b)
          {
            const Tensor<1, dim> edge = position(*element, b) - position(*element, a);
            is_midpoint =
                is_midpoint || position(*element, i).distance(position(*element, a) + edge / 2.) <
                                   1e-6 * edge.norm();
          }
        if (!is_midpoint)
          refuse(*element,
                 "is a curved triangle or tetrahedron. Save the mesh with first-order cells.");
      }
  }

  void set_manifolds()
  {
    for (const auto &cell : mesh.active_cell_iterators())
    {
      const auto [element, is_inverted] = sources[cell->index()];
      typename QuadraticCell<dim>::Nodes nodes;
      typename QuadraticCell<dim>::Nodes corners;
      for (unsigned i = 0; i < element->nodes.size(); ++i)
      {
        const unsigned place = node_places<dim>[i];
        const unsigned mirrored = is_inverted ? place + 2 - 2 * (place % 3) : place;
        nodes[mirrored] = position(*element, i);
        if (i < n_corners)
          corners[mirrored] = nodes[mirrored];
      }
      if (element->nodes.size() == n_corners ||
          is_straight(nodes, QuadraticCell<dim>(corners), cell->diameter()))
        continue;
      const QuadraticCell<dim> manifold(nodes);
      if (!manifold.is_regular())
        refuse(*element, "is curved so much that it folds over.");
      cell->set_all_manifold_ids(cell->index());
      mesh.set_manifold(cell->index(), manifold);
    }
  }

  static bool is_straight(const typename QuadraticCell<dim>::Nodes &nodes,
                          const QuadraticCell<dim> &straight, const double size)
  {
    for (unsigned i = 0; i < nodes.size(); ++i)
    {
      Point<dim> unit;
      for (unsigned d = 0; d < dim; ++d)
        unit[d] = hypercircle::internal::split_index(i, 3)[d] / 2.;
      if (nodes[i] && nodes[i]->distance(straight.push_forward(unit)) > 1e-10 * size)
        return false;
    }
    return true;
  }

  const RawMesh &raw;
  const std::string &name;
  Triangulation<dim> &mesh;

  hypercircle::internal::CellKind kind{dim, false};
  unsigned n_corners = 0;
  std::optional<std::array<double, 3>> first_node;
  std::unordered_map<Label, unsigned> numbers;
  std::vector<Label> labels;
  std::vector<Point<dim>> vertices;
  std::vector<CellData<dim>> cells;
  std::vector<std::pair<const RawMesh::Element *, bool>> sources; ///< And whether it is inverted.
  std::map<Key, std::int64_t> cell_ids;
  std::map<Key, unsigned> face_uses;
  std::size_t n_inverted = 0;
  std::size_t n_inner_tags = 0;
  std::size_t n_overlaps = 0;
};
} // namespace

template <int dim>
std::vector<std::string> triangulate(const RawMesh &raw, const std::string &name,
                                     Triangulation<dim> &mesh)
{
  return Builder<dim>(raw, name, mesh).build();
}

template std::vector<std::string> triangulate(const RawMesh &, const std::string &,
                                              Triangulation<2> &);
template std::vector<std::string> triangulate(const RawMesh &, const std::string &,
                                              Triangulation<3> &);
} // namespace hypercircle::driver
