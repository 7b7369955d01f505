#ifndef HYPERCIRCLE_CORE_LOCATION_H
#define HYPERCIRCLE_CORE_LOCATION_H

#include <deal.II/base/point.h>
#include <deal.II/base/tensor.h>
#include <deal.II/base/types.h>

#include <hypercircle/core/exceptions.h>

namespace hypercircle
{
/// The place where data are evaluated. It is a Point, so a function of a Point accepts it.
template <int dim>
struct Location : dealii::Point<dim>
{
  /// That of the locally owned cell that holds the point, for data that are stored by cell. Throws
  /// InvalidInput where the cell is not known, as in Kelly.
  unsigned int active_cell_index() const
  {
    AssertThrow(cell_index != dealii::numbers::invalid_unsigned_int,
                InvalidInput("A datum asks for its cell, and this call does not know the cell."));
    return cell_index;
  }

  /// The material id of the cell.
  dealii::types::material_id material = 0;

  /// The boundary id. It is set for boundary data only.
  dealii::types::boundary_id boundary = 0;
  /// The outer unit normal. It is set for boundary data only.
  dealii::Tensor<1, dim> normal;

  /// What active_cell_index() returns, if it is known.
  unsigned int cell_index = dealii::numbers::invalid_unsigned_int;
  /// The point on the reference cell of that cell.
  dealii::Point<dim> unit_point{};
};
} // namespace hypercircle

#endif
