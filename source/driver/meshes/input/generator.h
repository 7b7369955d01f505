#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_GENERATOR_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_GENERATOR_H

#include "driver/parameters/settings.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::driver
{
/// Into how many pieces Mesh/Simplices cuts a quadrilateral or a hexahedron.
double simplices_per_cell(const Settings &settings, unsigned dim);

/// Makes the mesh of Mesh/Generator and Mesh/Arguments. One past the limit is refused before it is
/// made.
template <int dim>
void generate(const Settings &settings, dealii::Triangulation<dim> &mesh);
} // namespace hypercircle::driver

#endif
