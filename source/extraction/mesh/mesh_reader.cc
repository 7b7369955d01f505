#include "extraction/mesh/mesh_reader.h"

#include "core/compatibility.h"
#include "extraction/fields/dof_values.h"
#include "extraction/mesh/vertex_reader.h"

#include <hypercircle/core/exceptions.h>

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_cartesian.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/manifold.h>

namespace hypercircle::internal
{
static_assert(nothing_face_id == dealii::numbers::internal_face_boundary_id);

namespace
{
template <typename Triangulation>
CellKind kind_of(const Triangulation &triangulation)
{
  if (triangulation.get_reference_cells().size() != 1)
    refuse("A mesh with several kinds of cell is not supported.");
  return {Triangulation::dimension, !triangulation.all_reference_cells_are_hyper_cube()};
}

template <int dim>
unsigned degree_of(const dealii::Mapping<dim> &mapping, const CellKind kind)
{
  if (kind.is_simplex)
  {
    if (is_mapping_p1<dim>(mapping))
      return 1;
    const auto *nodal = dynamic_cast<const dealii::MappingFE<dim> *>(&mapping);
    AssertThrow(nodal != nullptr &&
                    nodal->is_compatible_with(dealii::ReferenceCells::get_simplex<dim>()) &&
                    nodal->get_degree() <= 2,
                InvalidInput("On triangles and tetrahedra the mapping must be a MappingFE with "
                             "FE_SimplexP, or MappingP1."));
    return nodal->get_degree();
  }
  if (dynamic_cast<const dealii::MappingCartesian<dim> *>(&mapping) != nullptr)
    return 1;
  const auto *polynomial = dynamic_cast<const dealii::MappingQ<dim> *>(&mapping);
  AssertThrow(polynomial != nullptr && polynomial->get_degree() <= max_degree,
              InvalidInput("The mapping must be MappingCartesian, or a MappingQ or derived class "
                           "of degree 1 to 8."));
  return polynomial->get_degree();
}

bool is_affine(const Mesh &mesh, const unsigned cell, const std::vector<Coordinates> &nodes)
{
  double deviation = 0.;
  double size = 0.;
  for (const double *x = mesh.geometry[cell]; x < mesh.geometry[cell] + mesh.geometry.width();
       x += nodes.size())
  {
    Coordinates edges{};
    for (unsigned d = 0; d < mesh.dim(); ++d)
      edges[d] = x[mesh.geometry_space.corner_node(mesh.kind.is_simplex ? d + 1 : 1U << d)] - x[0];
    for (unsigned i = 0; i < nodes.size(); ++i)
    {
      size = std::max(size, std::abs(x[i]));
      deviation = std::max(deviation, std::abs(x[i] - x[0] - dot(nodes[i], edges)));
    }
  }
  return deviation <= 32. * std::numeric_limits<double>::epsilon() * size;
}

/// Whether the nodes of the geometry are the vertices of the triangulation.
template <int dim>
bool follows_vertices(const dealii::Mapping<dim> &mapping, const Mesh &mesh)
{
  return mesh.geometry_degree == 1 && mapping.preserves_vertex_locations();
}

/// Where the mapping puts the nodes of the owned cells. Collective.
template <int dim>
CellData map_nodes(const Solution<dim> &solution, const Mesh &mesh)
{
  const unsigned n = mesh.geometry_space.size();
  CellData result(mesh.n_owned, dim * n);
  const dealii::FE_Nothing<dim> no_element(solution.dof_handler.get_fe().reference_cell());
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        dealii::FEValues<dim> values(solution.mapping, no_element,
                                     to_quadrature<dim>(mesh.geometry_space.nodes()),
                                     dealii::update_quadrature_points);
        for (const unsigned c : cells)
        {
          values.reinit(typename dealii::Triangulation<dim>::cell_iterator(
              cell_of(solution.dof_handler, mesh, c)));
          for (unsigned i = 0; i < n; ++i)
            for (unsigned d = 0; d < dim; ++d)
              result[c][d * n + i] = values.quadrature_point(i)[d];
        }
      });
  return result;
}

template <int dim>
void read_geometry(const Solution<dim> &solution, const ZeroedVector<Vertices> &corners, Mesh &mesh)
{
  const std::vector<Coordinates> nodes = mesh.geometry_space.nodes().points();
  const unsigned n = nodes.size();
  mesh.follows_vertices = follows_vertices(solution.mapping, mesh);
  mesh.geometry =
      mesh.follows_vertices ? CellData(mesh.n_owned, dim * n) : map_nodes(solution, mesh);
  const auto &vertices = solution.dof_handler.get_triangulation().get_vertices();
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        for (const unsigned c : cells)
        {
          double *row = mesh.geometry[c];
          for (unsigned i = 0; i < n && mesh.follows_vertices; ++i)
            for (unsigned d = 0; d < dim; ++d)
              row[d * n + i] = vertices[corners[mesh.active_cell_indices[c]][i]][d];
          mesh.cells[c].affine = is_affine(mesh, c, nodes);
        }
      });
}

/// Fills in the cells, their links and hats, and returns the vertices of the active cells.
template <int dim>
ZeroedVector<Vertices> read_topology(const Elements<dim> &elements, const bool with_edges,
                                     Mesh &mesh)
{
  std::optional<KnownCells<dim>> cells;
  std::optional<FaceReader<dim>> faces;
  std::optional<VertexReader<dim>> vertices;
  mesh.ranks.collectively(
      [&]
      {
        faces.emplace(cells.emplace(elements, mesh));
        vertices.emplace(*cells, *faces);
        if constexpr (dim == 3)
          if (with_edges)
            vertices->find_boundary_edges(faces->found.boundary_faces);
      });
  if (mesh.kind.is_simplex)
    spread_hanging_hats(faces->found.hanging_edges, cells->vertices, vertices->hats, mesh);
  else
    fetch_far_hats(vertices->far_hats, mesh);

  for (const auto &[cell, link] : faces->found.boundary_faces)
    if (cells->owner_of(cell) == mesh.ranks.rank())
    {
      mesh.boundary_cells.push_back(mesh.index_of(cells->id_of(cell)));
      mesh.boundary_ids.insert(link.id);
    }
  mesh.boundary_cells.erase(std::unique(mesh.boundary_cells.begin(), mesh.boundary_cells.end()),
                            mesh.boundary_cells.end());
  if (mesh.has_fe_nothing)
    mesh.boundary_ids.insert(nothing_face_id);
  mesh.boundary_ids = mesh.ranks.unite(mesh.boundary_ids);
  mesh.has_periodic_faces =
      mesh.ranks.any(!cells->triangulation.get_periodic_face_map().empty() &&
                     std::any_of(mesh.links.begin(), mesh.links.end(),
                                 [](const Link &link) { return link.periodic; }));
  return std::move(cells->vertices);
}

void find_extent(Mesh &mesh)
{
  const std::size_t n = mesh.geometry_space.size();
  for (unsigned d = 0; d < mesh.dim(); ++d)
  {
    double least = std::numeric_limits<double>::max();
    double greatest = -least;
    for (const unsigned cell :
         mesh.has_periodic_faces ? index_range(0, mesh.n_owned) : mesh.boundary_cells)
      for (std::size_t i = d * n; i < (d + 1) * n; ++i)
      {
        least = std::min(least, mesh.geometry[cell][i]);
        greatest = std::max(greatest, mesh.geometry[cell][i]);
      }
    mesh.extent[d] = mesh.ranks.max(greatest) - mesh.ranks.min(least);
  }
  mesh.outer_box = mesh.lebesgue_constant() * mesh.extent;
}
} // namespace

template <int dim>
bool is_fully_distributed(const dealii::Triangulation<dim> &triangulation)
{
  return dynamic_cast<const dealii::parallel::fullydistributed::Triangulation<dim> *>(
             &triangulation) != nullptr;
}

template <int dim>
void check_triangulation(const Elements<dim> &elements)
{
  const auto &triangulation = elements.solution.dof_handler.get_triangulation();
  if (!kind_of(triangulation).is_simplex)
    return;
  AssertThrow(elements.list.size() == 1,
              InvalidInput("An hp::FECollection is not supported on triangles and tetrahedra."));
  check_periodic_simplices(elements.ranks, triangulation);
  if ((dim == 3 || is_fully_distributed(triangulation)) && levels_differ(elements))
    refuse(dim == 3 ? "Tetrahedra with hanging nodes are not supported."
                    : "Triangles with hanging nodes need a serial or shared triangulation.");
}

template <int dim>
bool levels_differ(const Elements<dim> &elements)
{
  const auto &triangulation = elements.solution.dof_handler.get_triangulation();
  // The active cells come by rising level.
  auto first = triangulation.begin_active();
  while (first != triangulation.end() && !first->is_locally_owned())
    ++first;
  const double n_levels = elements.ranks.max(triangulation.n_levels());
  return elements.ranks.any(first != triangulation.end() && first->level() + 1 < n_levels);
}

template <int dim>
Mesh list_cells(const Elements<dim, dim + 1> &elements)
{
  const auto &triangulation = elements.solution.dof_handler.get_triangulation();
  Mesh mesh;
  mesh.ranks = elements.ranks;
  mesh.kind = kind_of(triangulation);
  mesh.n_active_cells = triangulation.n_active_cells();
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      mesh.addresses.emplace_back(cell->level(), cell->index());
      mesh.active_cell_indices.push_back(cell->active_cell_index());
    }
  mesh.n_owned = mesh.addresses.size();
  return mesh;
}

template <int dim>
Mesh extract_mesh(const Elements<dim> &elements, const bool with_boundary_edges)
{
  check_triangulation(elements);
  const Solution<dim> &solution = elements.solution;
  Mesh mesh;
  mesh.ranks = elements.ranks;
  mesh.kind = kind_of(solution.dof_handler.get_triangulation());
  mesh.degrees = elements.degrees;
  mesh.degree = mesh.degrees.back();
  mesh.has_fe_nothing = elements.has_fe_nothing;
  mesh.has_rotated_faces =
      mesh.ranks.any(has_rotated_faces(solution.dof_handler.get_triangulation()));
  mesh.mapping_degree = degree_of(solution.mapping, mesh.kind);
  mesh.set_geometry_degree(mesh.mapping_degree);
  read_geometry(solution, read_topology(elements, with_boundary_edges, mesh), mesh);
  mesh.fetch_neighbors();
  find_regions(solution.dof_handler.get_triangulation(), mesh);
  find_extent(mesh);
  return mesh;
}

template <int dim>
bool maps_as_recorded(const Solution<dim> &solution, const Mesh &mesh)
{
  if (degree_of(solution.mapping, mesh.kind) != mesh.geometry_degree ||
      follows_vertices(solution.mapping, mesh) != mesh.follows_vertices)
    return false;
  if (mesh.follows_vertices)
    return true;
  const CellData nodes = map_nodes(solution, mesh);
  return !mesh.ranks.any(
      mesh.n_owned > 0 &&
      !std::equal(nodes[0], nodes[mesh.n_owned - 1] + nodes.width(), mesh.geometry[0]));
}

template bool is_fully_distributed(const dealii::Triangulation<2> &);
template bool is_fully_distributed(const dealii::Triangulation<3> &);
template bool levels_differ(const Elements<2> &);
template bool levels_differ(const Elements<3> &);
template void check_triangulation(const Elements<2> &);
template void check_triangulation(const Elements<3> &);
template Mesh list_cells(const Elements<1, 2> &);
template Mesh list_cells(const Elements<2, 3> &);
template Mesh extract_mesh(const Elements<2> &, bool);
template Mesh extract_mesh(const Elements<3> &, bool);
template bool maps_as_recorded(const Solution<2> &, const Mesh &);
template bool maps_as_recorded(const Solution<3> &, const Mesh &);
} // namespace hypercircle::internal
