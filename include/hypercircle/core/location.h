#ifndef HYPERCIRCLE_CORE_LOCATION_H
#define HYPERCIRCLE_CORE_LOCATION_H

#include <deal.II/base/point.h>
#include <deal.II/base/tensor.h>
#include <deal.II/base/types.h>

#include <hypercircle/core/exceptions.h>
#include <hypercircle/core/traced_number.h>

namespace hypercircle
{
/// What a function that is given to traced() gets in place of a Location.
template <int dim>
struct TracedLocation : dealii::Point<dim, TracedNumber>, tracing::WithOperators
{
  /// @{
  /// The distance from a point, which may be fixed or traced.
  template <typename Number = double>
  TracedNumber distance(const dealii::Point<dim, Number> &point) const
  {
    return sqrt(distance_square(point));
  }
  template <typename Number = double>
  TracedNumber distance_square(const dealii::Point<dim, Number> &point) const
  {
    return (dealii::Tensor<1, dim, TracedNumber>(*this) - dealii::Tensor<1, dim, Number>(point))
        .norm_square();
  }
  /// @}

  TracedNumber material;                       ///< As in Location.
  TracedNumber boundary;                       ///< As in Location.
  dealii::Tensor<1, dim, TracedNumber> normal; ///< As in Location.
};

/// The place where data are evaluated. It is a Point, so a function of a Point accepts it.
template <int dim>
struct Location : dealii::Point<dim>
{
  /// What takes its place in traced().
  using Traced = TracedLocation<dim>;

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
