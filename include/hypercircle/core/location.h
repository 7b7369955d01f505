#ifndef HYPERCIRCLE_CORE_LOCATION_H
#define HYPERCIRCLE_CORE_LOCATION_H

#include <deal.II/base/point.h>
#include <deal.II/base/tensor.h>
#include <deal.II/base/types.h>

namespace hypercircle
{
/// The place where data are evaluated. It is a Point, so a function of a Point accepts it.
template <int dim>
struct Location : dealii::Point<dim>
{
  /// The material id of the cell.
  dealii::types::material_id material = 0;

  /// The boundary id. It is set for boundary data only.
  dealii::types::boundary_id boundary = 0;
  /// The outer unit normal. It is set for boundary data only.
  dealii::Tensor<1, dim> normal;
};
} // namespace hypercircle

#endif
