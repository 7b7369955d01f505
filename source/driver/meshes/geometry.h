#ifndef HYPERCIRCLE_DRIVER_MESHES_GEOMETRY_H
#define HYPERCIRCLE_DRIVER_MESHES_GEOMETRY_H

#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <optional>

namespace hypercircle::driver
{
/// The measure of a cell with straight edges, which is negative if it is inverted. That of deal.II
/// loses its digits far from the origin.
template <int dim>
double signed_measure(const typename dealii::Triangulation<dim>::cell_iterator &cell)
{
  const bool is_simplex = cell->reference_cell().is_simplex();
  const unsigned n_points = is_simplex ? 1 : 1U << dim;
  const unsigned n_vertices = cell->n_vertices();
  std::array<dealii::Point<dim>, 1U << dim> vertices;
  for (unsigned i = 0; i < n_vertices; ++i)
    vertices[i] = cell->vertex(i);
  double sum = 0.;
  for (unsigned q = 0; q < n_points; ++q) // Those of Gauss.
  {
    dealii::Point<dim> unit;
    for (unsigned d = 0; d < dim; ++d)
      unit[d] = 0.5 + ((q >> d & 1U) - 0.5) / std::sqrt(3.);
    dealii::Tensor<2, dim> axes;
    for (unsigned i = 1; i < n_vertices; ++i)
      axes += outer_product(
          is_simplex ? dealii::Point<dim>::unit_vector(i - 1)
                     : dealii::GeometryInfo<dim>::d_linear_shape_function_gradient(unit, i),
          vertices[i] - vertices[0]);
    sum += determinant(axes);
  }
  return sum / (!is_simplex ? n_points : dim == 2 ? 2. : 6.);
}

/// The mean outer normal of a face with straight edges, times its measure.
template <int dim>
dealii::Tensor<1, dim> area_vector(const typename dealii::Triangulation<dim>::cell_iterator &cell,
                                   const unsigned number)
{
  const auto face = cell->face(number);
  dealii::Tensor<1, dim> normal;
  if constexpr (dim == 2)
    normal = cross_product_2d(face->vertex(1) - face->vertex(0));
  else
    normal = cross_product_3d(face->vertex(face->n_vertices() - 1) - face->vertex(0),
                              face->vertex(2) - face->vertex(1)) /
             2.;
  return normal * (face->center() - cell->center()) > 0. ? normal : -normal;
}

/// A cell that lies on the same side of a face as its neighbour, if there is one.
template <int dim>
std::optional<typename dealii::Triangulation<dim>::cell_iterator>
find_overlap(const dealii::Triangulation<dim> &mesh)
{
  for (const auto &cell : mesh.active_cell_iterators())
    for (const unsigned face : cell->face_indices())
      if (cell->neighbor_index(face) > cell->index() &&
          area_vector<dim>(cell, face) *
                  (cell->neighbor(face)->center() - cell->face(face)->center()) <
              0.)
        return cell;
  return std::nullopt;
}

/// Each boundary face, by its cell and its number there.
template <int dim>
std::vector<std::pair<typename dealii::Triangulation<dim>::cell_iterator, unsigned>>
boundary_faces(const dealii::Triangulation<dim> &mesh)
{
  std::vector<std::pair<typename dealii::Triangulation<dim>::cell_iterator, unsigned>> faces;
  for (const auto &cell : mesh.active_cell_iterators())
    for (const unsigned face : cell->face_indices())
      if (cell->at_boundary(face))
        faces.emplace_back(cell, face);
  return faces;
}

} // namespace hypercircle::driver

#endif
