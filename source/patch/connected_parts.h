#ifndef HYPERCIRCLE_PATCH_CONNECTED_PARTS_H
#define HYPERCIRCLE_PATCH_CONNECTED_PARTS_H

#include "patch/mesh.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::internal
{
/// Numbers the parts of the domain that faces connect. The mesh must have its face neighbours.
/// Collective.
template <int dim>
void find_components(const dealii::Triangulation<dim> &triangulation, Mesh &mesh);
} // namespace hypercircle::internal

#endif
