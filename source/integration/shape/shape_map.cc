#include <hypercircle/integration/shape_map.h>

#include "core/floating_point.h"
#include "extraction/mesh/mesh_reader.h"
#include "extraction/to_quadrature.h"
#include "integration/points/mapped_points.h"
#include "integration/shape/mesh_on_shape.h"

namespace hypercircle
{
using namespace internal;

template <int dim>
ShapeMap<dim>::ShapeMap(const Solution<dim> &solution)
{
  const DefaultFloatingPoint environment;
  const Elements<dim> elements(solution);
  mesh = mesh_on_shape(elements, std::make_shared<Mesh>(extract_mesh(elements)), {1, 0., false});
}

template <int dim>
std::vector<typename ShapeMap<dim>::Value>
ShapeMap<dim>::values(const unsigned int active_cell_index,
                      const std::vector<dealii::Point<dim>> &unit_points) const
{
  std::vector<Value> result(unit_points.size());
  if (result.empty())
    return result;
  MappedPoints at = on_active_cell(*mesh, active_cell_index, to_coordinates(unit_points));
  for (unsigned q = 0; q < result.size(); ++q)
  {
    result[q].point = to_point<dim>(at.location(q, 0).x);
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j)
        result[q].jacobian[i][j] = at.jacobian(q)[i][j][0];
  }
  return result;
}

template class ShapeMap<2>;
template class ShapeMap<3>;
} // namespace hypercircle
