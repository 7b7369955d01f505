#ifndef HYPERCIRCLE_EXTRACTION_PROBLEM_PROBLEM_READER_H
#define HYPERCIRCLE_EXTRACTION_PROBLEM_PROBLEM_READER_H

#include "extraction/problem/problem.h"
#include "extraction/to_quadrature.h"

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/linear_elasticity.h>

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
Datum zero_beside_nothing(Datum datum);

/// The units in which a and u are measured. They are powers of four, so that no digit changes.
struct Scales
{
  double coefficient = 1.;
  double solution = 1.;
};

/// The results refer to the arguments. Those with a mesh are collective.
template <int dim>
Datum extract_datum(const char *name, const ScalarField<dim> &field, double factor = 1.);

template <int dim>
Datum extract_datum(const char *name, const Velocity<dim> &vector, unsigned d, double factor);
template <int dim>
Problem extract_problem(const Mesh &mesh, const Diffusion<dim> &problem, const Scales &scales = {});
/// One for each row.
template <int dim>
std::vector<Problem> extract_problems(const Mesh &mesh, const LinearElasticity<dim> &problem,
                                      const Scales &scales = {});
} // namespace hypercircle::internal

#endif
