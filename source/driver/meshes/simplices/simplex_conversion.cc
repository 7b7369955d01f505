#include "driver/meshes/simplices/simplex_conversion.h"

#include "extraction/shape/curved_parts.h"
#include "extraction/to_quadrature.h"

#include <hypercircle/core/exceptions.h>

#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold_lib.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::internal
{
namespace
{
template <int dim, typename Iterator>
unsigned manifold_of(const Iterator &object)
{
  return is_transfinite<dim>(object->get_manifold()) ? SimplexMesh::none : object->manifold_id();
}

template <typename Line>
std::pair<unsigned, unsigned> ends_of(const Line &line)
{
  return std::minmax({line->vertex_index(0), line->vertex_index(1)});
}

/// A cell or a face is cut by joining one point of it to the pieces of its sides. The choice of the
/// point depends on that cell or face alone, so neighbours fit.
template <int dim>
class Cutter
{
public:
  Cutter(const dealii::Triangulation<dim> &triangulation, const Cut cut) : cut(cut)
  {
    mesh.dim = dim;
    for (const dealii::Point<dim> &x : triangulation.get_vertices())
      mesh.vertices.push_back(to_coordinates(x));
    std::map<std::vector<unsigned>, SimplexMesh::Face> ids;
    std::map<std::pair<unsigned, unsigned>, unsigned>
        of_faces; // The least manifold id at each edge.
    for (const auto &cell : triangulation.active_cell_iterators())
      for (const unsigned number : cell->face_indices())
      {
        const auto face = cell->face(number);
        const SimplexMesh::Face own{face->boundary_id(), manifold_of<dim>(face)};
        if (!face->at_boundary() &&
            (own.manifold == SimplexMesh::none || own.manifold == cell->manifold_id() ||
             own.manifold == cell->neighbor(number)->manifold_id()))
          continue;
        for (std::vector<unsigned> piece : pieces(face))
        {
          std::sort(piece.begin(), piece.end());
          ids[piece] = own;
        }
        if constexpr (dim == 3)
          for (const unsigned i : face->line_indices())
          {
            unsigned &least =
                of_faces.try_emplace(ends_of(face->line(i)), SimplexMesh::none).first->second;
            least = std::min(least, own.manifold);
            mesh.edge_manifolds[ends_of(face->line(i))] = manifold_of<dim>(face->line(i));
          }
      }
    for (const auto &[ends, id] : of_faces)
      if (mesh.edge_manifolds.at(ends) == id)
        mesh.edge_manifolds.erase(ends);

    for (const auto &cell : triangulation.active_cell_iterators())
      for (const std::vector<unsigned> &piece : pieces(cell))
      {
        SimplexMesh::Cell &simplex = mesh.cells.emplace_back();
        simplex.material = cell->material_id();
        simplex.manifold = manifold_of<dim>(cell);
        std::copy(piece.begin(), piece.end(), simplex.vertices.begin());
        for (unsigned i = 0; i <= dim && !ids.empty(); ++i)
        {
          std::vector<unsigned> face = piece;
          face.erase(face.begin() + i);
          std::sort(face.begin(), face.end());
          if (const auto entry = ids.find(face); entry != ids.end())
            simplex.faces[i] = entry->second;
        }
        if (mesh.determinant(simplex) < 0.)
          simplex.turn_over();
      }
  }

  SimplexMesh mesh;

private:
  using Pieces = std::vector<std::vector<unsigned>>;

  template <typename Iterator>
  Pieces pieces(const Iterator &object)
  {
    constexpr int object_dim = Iterator::AccessorType::structure_dimension;
    std::vector<unsigned> corners;
    for (const unsigned i : object->vertex_indices())
      corners.push_back(object->vertex_index(i));
    if (corners.size() == object_dim + 1)
      return {corners};

    const unsigned apex = cut == Cut::crossed ? centre(object) : lowest(corners);
    Pieces result;
    const auto join = [&](const auto &side)
    {
      for (const unsigned i : side->vertex_indices())
        if (side->vertex_index(i) == apex)
          return;
      for (std::vector<unsigned> &piece : pieces(side))
        result.emplace_back(std::move(piece)).push_back(apex);
    };
    for (unsigned i = 0; i < 2 * object_dim; ++i)
      if constexpr (object_dim == 3)
        join(object->face(i));
      else if constexpr (object_dim == 2)
        join(object->line(i));
    return result;
  }

  unsigned lowest(const std::vector<unsigned> &corners) const
  {
    const auto height = [&](const unsigned v) {
      return std::pair(dot(mesh.vertices[v], {1., 1., 1.}), v);
    };
    return *std::min_element(corners.begin(), corners.end(),
                             [&](const unsigned a, const unsigned b)
                             { return height(a) < height(b); });
  }

  template <typename Iterator>
  unsigned centre(const Iterator &object)
  {
    const auto [entry, is_new] = centres.try_emplace(
        {object->n_vertices(), object->level(), object->index()}, mesh.vertices.size());
    if (is_new)
      mesh.vertices.push_back(
          to_coordinates(object->center(Iterator::AccessorType::structure_dimension < dim)));
    return entry->second;
  }

  const Cut cut;
  std::map<std::tuple<unsigned, int, int>, unsigned> centres;
};
} // namespace

template <int dim>
SimplexMesh to_simplices(const dealii::Triangulation<dim> &triangulation, const Cut cut)
{
  return Cutter<dim>(triangulation, cut).mesh;
}

template <int dim>
void to_triangulation(const SimplexMesh &mesh, const dealii::Triangulation<dim> &manifolds,
                      dealii::Triangulation<dim> &triangulation)
{
  std::vector<dealii::Point<dim>> vertices;
  std::vector<dealii::CellData<dim>> cells;
  list_cells(mesh, vertices, cells);
  triangulation.create_triangulation(vertices, cells, {});
  set_ids(mesh, manifolds, triangulation);
}

template <int dim>
void list_cells(const SimplexMesh &mesh, std::vector<dealii::Point<dim>> &vertices,
                std::vector<dealii::CellData<dim>> &cells)
{
  vertices.resize(mesh.vertices.size());
  std::transform(mesh.vertices.begin(), mesh.vertices.end(), vertices.begin(), to_point<dim>);
  cells.assign(mesh.cells.size(), dealii::CellData<dim>(dim + 1));
  for (std::size_t c = 0; c < cells.size(); ++c)
  {
    AssertThrow(mesh.determinant(mesh.cells[c]) > 0.,
                InvalidInput("Following the curved boundary has turned a cell over. Give the "
                             "coarse mesh more cells along the curve."));
    std::copy_n(mesh.cells[c].vertices.begin(), dim + 1, cells[c].vertices.begin());
    cells[c].material_id = mesh.cells[c].material;
    cells[c].manifold_id = mesh.cells[c].manifold;
  }
}

template <int dim>
void set_ids(const SimplexMesh &mesh, const dealii::Triangulation<dim> &manifolds,
             dealii::Triangulation<dim> &triangulation)
{
  for (const auto &cell : triangulation.active_cell_iterators())
    for (const unsigned face : cell->face_indices())
      if (const SimplexMesh::Face &ids =
              mesh.cells[cell->index()].faces[CellKind{dim, true}.opposite_corner(face)];
          ids.is_on_shape())
      {
        if (ids.boundary != SimplexMesh::none)
          cell->face(face)->set_boundary_id(ids.boundary);
        cell->face(face)->set_manifold_id(ids.manifold);
        for (unsigned i = 0; dim == 3 && i < 3; ++i)
        {
          const auto line = cell->face(face)->line(i);
          const auto own = mesh.edge_manifolds.find(ends_of(line));
          line->set_manifold_id(own != mesh.edge_manifolds.end()
                                    ? own->second
                                    : std::min(ids.manifold, line->manifold_id()));
        }
      }
  for (const dealii::types::manifold_id id : manifolds.get_manifold_ids())
    if (id != SimplexMesh::none && !is_transfinite(manifolds.get_manifold(id)))
      triangulation.set_manifold(id, manifolds.get_manifold(id));
}

template <int dim>
void add_periodicity(const std::vector<SimplexMesh::PeriodicFaces> &joined_faces,
                     dealii::Triangulation<dim> &triangulation)
{
  // GridTools::collect_periodic_faces() takes no triangles for faces. Nothing reads the
  // orientation.
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;
  std::vector<dealii::GridTools::PeriodicFacePair<Iterator>> pairs;
  for (const SimplexMesh::PeriodicFaces &faces : joined_faces)
  {
    auto &pair = pairs.emplace_back();
    for (unsigned side = 0; side < 2; ++side)
    {
      pair.cell[side] = Iterator(&triangulation, 0, faces.cells[side]);
      pair.face_idx[side] = 0;
      while (CellKind{dim, true}.opposite_corner(pair.face_idx[side]) != faces.corners[side])
        ++pair.face_idx[side];
    }
  }
  if (!pairs.empty())
    triangulation.add_periodicity(pairs);
}

template <int dim>
void curve_inner_edges(dealii::Triangulation<dim> &triangulation)
{
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->manifold_id() != SimplexMesh::none)
    {
      const auto inherit = [&](const auto &part)
      {
        if (!part->at_boundary())
          part->set_manifold_id(std::min(part->manifold_id(), cell->manifold_id()));
      };
      for (const unsigned i : cell->line_indices())
        inherit(cell->line(i));
      for (const unsigned i : cell->face_indices())
        inherit(cell->face(i));
    }
}

template <int dim>
SimplexMesh::Splitter split_on_manifolds(const dealii::Triangulation<dim> &manifolds)
{
  return [&manifolds](const Coordinates &a, const Coordinates &b, const unsigned id)
  {
    return id == SimplexMesh::none
               ? 0.5 * (a + b)
               : to_coordinates(manifolds.get_manifold(id).get_intermediate_point(
                     to_point<dim>(a), to_point<dim>(b), 0.5));
  };
}

template SimplexMesh to_simplices(const dealii::Triangulation<2> &, Cut);
template SimplexMesh to_simplices(const dealii::Triangulation<3> &, Cut);
template void to_triangulation(const SimplexMesh &, const dealii::Triangulation<2> &,
                               dealii::Triangulation<2> &);
template void to_triangulation(const SimplexMesh &, const dealii::Triangulation<3> &,
                               dealii::Triangulation<3> &);
template void list_cells(const SimplexMesh &, std::vector<dealii::Point<2>> &,
                         std::vector<dealii::CellData<2>> &);
template void set_ids(const SimplexMesh &, const dealii::Triangulation<2> &,
                      dealii::Triangulation<2> &);
template void add_periodicity(const std::vector<SimplexMesh::PeriodicFaces> &,
                              dealii::Triangulation<2> &);
template void list_cells(const SimplexMesh &, std::vector<dealii::Point<3>> &,
                         std::vector<dealii::CellData<3>> &);
template void set_ids(const SimplexMesh &, const dealii::Triangulation<3> &,
                      dealii::Triangulation<3> &);
template void add_periodicity(const std::vector<SimplexMesh::PeriodicFaces> &,
                              dealii::Triangulation<3> &);
template void curve_inner_edges(dealii::Triangulation<2> &);
template void curve_inner_edges(dealii::Triangulation<3> &);
template SimplexMesh::Splitter split_on_manifolds(const dealii::Triangulation<2> &);
template SimplexMesh::Splitter split_on_manifolds(const dealii::Triangulation<3> &);
} // namespace hypercircle::internal
