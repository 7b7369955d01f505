#ifndef HYPERCIRCLE_INTEGRATION_SHAPE_MESH_ON_SHAPE_H
#define HYPERCIRCLE_INTEGRATION_SHAPE_MESH_ON_SHAPE_H

#include "extraction/fields/elements.h"
#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// How closely the polynomial cells of a mesh are to follow the true shape.
struct ShapeAccuracy
{
  /// What the cells leave of the shape is to be small beside an error of this order in the cell
  /// size.
  unsigned order;
  double margin;                   ///< The share of that error which it may reach.
  bool bounds_remainders = true;   ///< Otherwise the polynomials are taken for the true cells.
  unsigned most_on_tetrahedra = 4; ///< The highest degree that the order may ask of them.
  /// Whether the loads on the faces of tetrahedra need a far closer fit than the cells do.
  bool refines_face_loads = false;
};

/**
 * The records of the same cells on the true shape: polynomials of one degree for the curved cells,
 * with bounds on what they leave. It is @p mapped itself if that has the true cells, as it has
 * without curved manifolds, or if the user's mapping moves the vertices. Collective.
 */
template <int dim>
std::shared_ptr<Mesh> mesh_on_shape(const Elements<dim> &elements, std::shared_ptr<Mesh> mapped,
                                    const ShapeAccuracy &accuracy);

/// Gives the cells that are too coarse for the shape the greatest of the indicators. Collective.
void favour_coarse_cells(const Mesh &mesh, std::vector<double> &indicators);
} // namespace hypercircle::internal

#endif
