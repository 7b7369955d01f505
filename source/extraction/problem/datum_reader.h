#ifndef HYPERCIRCLE_EXTRACTION_PROBLEM_DATUM_READER_H
#define HYPERCIRCLE_EXTRACTION_PROBLEM_DATUM_READER_H

#include "core/formula/recorder.h"
#include "core/refusal.h"
#include "extraction/problem/problem.h"
#include "extraction/to_quadrature.h"

#include <hypercircle/core/field.h>

namespace hypercircle::internal
{
template <int dim>
Location<dim> to_location(const PlainLocation &location)
{
  return {to_point<dim>(location.x),      location.material,    location.boundary,
          to_point<dim>(location.normal), location.active_cell, to_point<dim>(location.unit)};
}

/// For a PointValues. Refuses a location without a cell.
template <int dim>
PlainLocation to_plain_location(const Location<dim> &x)
{
  PlainLocation result;
  result.x = to_coordinates(dealii::Point<dim>(x));
  result.active_cell = x.active_cell_index();
  result.unit = to_coordinates(x.unit_point);
  return result;
}

/// The same datum, but zero on the faces towards FE_Nothing.
Datum zero_towards_fe_nothing(Datum datum);

/// The same datum, but zero on those faces unless they are Neumann faces. Refuses a datum other
/// than zero if there are no Neumann ids.
Datum on_neumann_faces(const Datum &datum, const std::set<unsigned> &neumann_ids);

/// Refuses data by cell that were made for another mesh. Collective.
void check_cell_data(const Mesh &mesh, const Problem &problem);

/// Refuses a vector that is read from a Function with one component more, unless it belongs to the
/// first components of the element.
template <int dim, typename Argument>
void check_first_components(const TensorField<dim, Argument> &vector,
                            const bool is_of_first_components)
{
  if (vector.parts().leaves_out_last_component && !is_of_first_components)
    refuse("Of a Function with dim + 1 components the first ones are read, but the problem is for "
           "other components. Give a Function with dim components.");
}

/// The units in which a and u are measured. They are powers of four, so that no digit changes.
struct Scales
{
  double coefficient = 1.;
  double solution = 1.;
};

/// Problem::mean_gradient in these units. Refuses one that can have no effect.
template <int dim>
Coordinates extract_mean_gradient(const Mesh &mesh, const dealii::Tensor<1, dim> &gradient,
                                  const Scales &scales)
{
  if (!std::isfinite(gradient.norm()) || (gradient.norm() > 0. && !mesh.has_periodic_faces))
    refuse("A mean gradient must be finite, and needs periodic faces.");
  return (1. / scales.solution) * to_coordinates(gradient);
}

/// One entry of a field, times a factor. A field that is not set gives zero. The formula is that of
/// the time of this call.
template <int dim>
Datum extract_datum(const char *name, const TensorField<dim, Location<dim>> &field,
                    unsigned entry = 0, double factor = 1.);

/// A scalar or a tensor coefficient, times a factor.
template <int dim>
Datum extract_coefficient(const Coefficient<dim> &field, double factor);
} // namespace hypercircle::internal

#endif
