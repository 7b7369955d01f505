#ifndef HYPERCIRCLE_DRIVER_SOLVERS_ERROR_ERROR_INTEGRAL_H
#define HYPERCIRCLE_DRIVER_SOLVERS_ERROR_ERROR_INTEGRAL_H

#include "extraction/mesh/mesh_reader.h"
#include "integration/points/cell_values.h"
#include "integration/shape/mesh_on_shape.h"

namespace hypercircle::models
{
/// The records of the cells on which the error is measured, which are those of a ShapeMap.
/// Collective.
template <int dim>
std::shared_ptr<const internal::Mesh> true_cells(const internal::Elements<dim> &elements)
{
  // An exact energy gives the square of the error, as a small difference.
  return mesh_on_shape(elements, std::make_shared<internal::Mesh>(extract_mesh(elements)),
                       {2 * elements.degrees.back(), 1e-4, false});
}

/// The squared error on the cells of a batch, by one rule. Its last argument is the share of an
/// edge that the rule covers.
using ErrorIntegrand = std::function<internal::Lanes(const internal::Batch &, double)>;

/**
 * Sums a squared error over the mesh. Cells are subdivided until two rules agree to the share
 * @p accuracy, or to the @p noise in the error itself, and until their points see
 * where the formulas among the @p data switch between branches. Collective.
 */
double integrate_error(const internal::Mesh &mesh,
                       const std::function<ErrorIntegrand(const internal::Rule &)> &make_integrand,
                       double accuracy, double noise, const std::vector<internal::Datum> &data);

/// The derivatives of a datum along the axes of the reference cell at a point, by differences that
/// stay inside the share @p box_size of the cell.
internal::Coordinates reference_gradient(const internal::Datum &datum,
                                         internal::MappedPoints &points, unsigned q, unsigned lane,
                                         double box_size);
} // namespace hypercircle::models

#endif
