#ifndef HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_MESH_FUNCTIONS_H
#define HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_MESH_FUNCTIONS_H

#include "driver/models/boundary_elements/integral_equation.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/vector.h>

namespace hypercircle::bem
{
/// A BoundarySolution as deal.II's function, with the components potential and density. A part that
/// the equation lacks is zero.
struct MeshFunctions
{
  MeshFunctions(const Curve &curve, const BoundarySolution &solution);

  dealii::DoFHandler<1, 2> dof_handler;
  dealii::Vector<double> values;
};
} // namespace hypercircle::bem

#endif
