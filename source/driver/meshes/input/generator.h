#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_GENERATOR_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_GENERATOR_H

#include "driver/parameters/settings.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::driver
{
/// Makes the mesh of Mesh/Generator and Mesh/Arguments.
template <int dim>
void generate(const Settings &settings, dealii::Triangulation<dim> &mesh);
} // namespace hypercircle::driver

#endif
