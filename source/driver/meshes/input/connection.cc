#include "driver/meshes/input/triangulate.h"

#include "core/disjoint_sets.h"
#include "driver/meshes/geometry.h"
#include "driver/meshes/simplices/nearest_points.h"
#include "driver/text.h"
#include "extraction/to_quadrature.h"

namespace hypercircle::driver
{
namespace
{
template <int dim>
std::size_t count_parts(const dealii::Triangulation<dim> &mesh)
{
  hypercircle::internal::DisjointSets sets(mesh.n_active_cells());
  for (const auto &cell : mesh.active_cell_iterators())
    for (const unsigned face : cell->face_indices())
      if (!cell->at_boundary(face))
        sets.union_set(cell->index(), cell->neighbor_index(face));
  std::size_t count = 0;
  for (std::size_t c = 0; c < mesh.n_active_cells(); ++c)
    count += sets.find_set(c) == c ? 1 : 0;
  return count;
}

/// Returns the points for which @p touch holds with their nearest neighbour.
template <int dim, typename Touch>
std::vector<dealii::Point<dim>> touching(const std::vector<dealii::Point<dim>> &points,
                                         const Touch &touch)
{
  const std::vector<unsigned> nearest =
      hypercircle::internal::nearest_other_points(hypercircle::internal::to_coordinates(points));
  std::vector<dealii::Point<dim>> found;
  for (unsigned i = 0; i < points.size(); ++i)
    if (touch(i, nearest[i]))
      found.push_back(points[i]);
  return found;
}
} // namespace

template <int dim>
void check_connection(const dealii::Triangulation<dim> &mesh, const Rounding &rounding,
                      RawMesh &raw)
{
  const auto faces = boundary_faces(mesh);
  if (faces.empty())
    raw.refuse("the cells overlap, so that the mesh has no boundary.");
  const auto face = [&](const unsigned i) { return faces[i].first->face(faces[i].second); };
  const auto size = [&](const unsigned i) { return faces[i].first->minimum_vertex_distance(); };
  const auto tolerance = [&](const dealii::Point<dim> &x, const double h)
  { return std::clamp(2. * rounding(x.norm()), 1e-5 * h, 1e-2 * h); };

  std::vector<dealii::Point<dim>> vertices, centres;
  std::vector<double> sizes;
  std::vector<bool> is_listed(mesh.n_vertices());
  for (unsigned i = 0; i < faces.size(); ++i)
  {
    centres.push_back(face(i)->center());
    for (const unsigned k : face(i)->vertex_indices())
      if (!is_listed[face(i)->vertex_index(k)])
      {
        is_listed[face(i)->vertex_index(k)] = true;
        vertices.push_back(face(i)->vertex(k));
        sizes.push_back(size(i));
      }
  }
  const auto coinciding = touching(vertices,
                                   [&](const unsigned i, const unsigned j)
                                   {
                                     return vertices[i].distance(vertices[j]) <=
                                            tolerance(vertices[i], std::min(sizes[i], sizes[j]));
                                   });
  const auto facing =
      touching(centres,
               [&](const unsigned i, const unsigned j)
               {
                 const auto own = area_vector<dim>(faces[i].first, faces[i].second);
                 const auto other = area_vector<dim>(faces[j].first, faces[j].second);
                 const dealii::Tensor<1, dim> step = centres[j] - centres[i];
                 return faces[i].first != faces[j].first &&
                        own * other < -0.999 * own.norm() * other.norm() &&
                        step.norm() < 0.45 * std::max(face(i)->diameter(), face(j)->diameter()) &&
                        std::abs(step * own) <= own.norm() * tolerance(centres[i], size(i));
               });

  if (!coinciding.empty())
    raw.notes.push_back(std::to_string(coinciding.size()) +
                        " nodes coincide with others, such as at " +
                        show_point(coinciding[0], dim) +
                        ". The cells are not joined there. Unless that is a slit, merge the nodes: "
                        "in Gmsh, with Coherence.");
  else if (!facing.empty())
    raw.notes.push_back(
        "Boundary faces coincide in part without sharing their nodes, such as at " +
        show_point(facing[0], dim) +
        ". The cells are not joined there: a mesh file must have no hanging nodes.");
  if (const std::size_t n_parts = count_parts(mesh); n_parts > 1)
    raw.notes.push_back("The mesh falls into " + std::to_string(n_parts) +
                        " parts that share no face.");
}

template void check_connection(const dealii::Triangulation<2> &, const Rounding &, RawMesh &);
template void check_connection(const dealii::Triangulation<3> &, const Rounding &, RawMesh &);
} // namespace hypercircle::driver
