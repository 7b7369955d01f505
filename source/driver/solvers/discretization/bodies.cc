#include "driver/solvers/discretization/bodies.h"

#include "extraction/mesh/mesh_reader.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <sstream>

namespace hypercircle::models
{
template <int dim>
Bodies<dim>::Bodies(const dealii::Triangulation<dim> &triangulation)
    : triangulation(triangulation), of_coarse_cell(internal::coarse_regions(triangulation))
{
  for (const auto &cell : triangulation.cell_iterators_on_level(0))
    if (const unsigned body = of_coarse_cell[cell->index()]; body < boxes.size())
      boxes[body].merge_with(cell->bounding_box());
    else
    {
      boxes.push_back(cell->bounding_box());
      inner_points.push_back(cell->center());
    }
}

template <int dim>
unsigned Bodies<dim>::of(Iterator cell) const
{
  if (size() == 1)
    return 0;
  while (cell->level() > 0)
    cell = cell->parent();
  return of_coarse_cell[cell->index()];
}

template <int dim>
std::vector<bool> Bodies<dim>::have_face(const std::function<bool(unsigned)> &wanted) const
{
  std::vector<bool> result(size());
  for (const auto &cell : triangulation.cell_iterators_on_level(0))
    for (const unsigned face : cell->face_indices())
      if (cell->at_boundary(face) && !cell->has_periodic_neighbor(face) &&
          wanted(cell->face(face)->boundary_id()))
        result[of(cell)] = true;
  return result;
}

template <int dim>
std::string Bodies<dim>::about(const unsigned body, const std::string &message) const
{
  if (size() == 1)
    return message;
  std::ostringstream text;
  text << "The part of the mesh that holds the point (";
  for (unsigned d = 0; d < dim; ++d)
    text << (d == 0 ? "" : ", ") << inner_points[body][d];
  text << ") shares no face with the rest. " << message;
  return text.str();
}

template class Bodies<2>;
template class Bodies<3>;
} // namespace hypercircle::models
