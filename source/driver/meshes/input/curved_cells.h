#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_CURVED_CELLS_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_CURVED_CELLS_H

#include "driver/meshes/input/node_positions.h"

#include <deal.II/grid/manifold.h>

namespace hypercircle::driver
{
/**
 * The shape of an element, or null if it is straight. A node that is in its place on a straight
 * cell within the digits of the file is put there. Refuses an element that folds over.
 */
template <int dim>
std::unique_ptr<dealii::Manifold<dim>> curved_shape(const RawMesh &mesh,
                                                    const RawMesh::Element &element,
                                                    bool is_inverted, const Rounding &rounding);
} // namespace hypercircle::driver

#endif
