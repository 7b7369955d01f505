#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ASSEMBLERS_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ASSEMBLERS_H

#include "driver/solvers/discretization/discretization.h"
#include "extraction/to_quadrature.h"

#include <hypercircle/core/field.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_values.h>

namespace hypercircle::models
{
constexpr const char *inverted_cell = "The mesh has an inverted or flat cell. If it is on a curve, "
                                      "give the mesh more cells there, or "
                                      "set Discretization/Mapping degree = 1 for straight cells.";

/// The Gauss rule with so many points in each direction, on a cell or a face.
template <int dim>
dealii::Quadrature<dim> gauss_rule(const bool on_simplex, const unsigned n_points)
{
  if (on_simplex && dim > 1)
    return internal::to_quadrature<dim>(internal::Rule::gauss({dim, true}, n_points));
  return dealii::QGauss<dim>(n_points);
}

/// The Gauss points in each direction of a cell that is not large.
template <int dim>
unsigned least_points(const dealii::FiniteElement<dim> &fe)
{
  return fe.degree + 2;
}

/// @name What an assembler needs, with so many Gauss points in each direction
/// @{
template <int dim>
dealii::FEValues<dim> make_cell_values(const dealii::Mapping<dim> &mapping,
                                       const dealii::FiniteElement<dim> &fe,
                                       const unsigned n_points)
{
  return {mapping, fe, gauss_rule<dim>(fe.reference_cell().is_simplex(), n_points),
          dealii::update_values | dealii::update_gradients | dealii::update_quadrature_points |
              dealii::update_JxW_values};
}

template <int dim>
dealii::FEFaceValues<dim> make_face_values(const dealii::Mapping<dim> &mapping,
                                           const dealii::FiniteElement<dim> &fe,
                                           const unsigned n_points)
{
  return {mapping, fe, gauss_rule<dim - 1>(fe.reference_cell().is_simplex(), n_points),
          dealii::update_values | dealii::update_normal_vectors | dealii::update_quadrature_points |
              dealii::update_JxW_values};
}
/// @}

/// Refuses a cell that is inverted at the point.
template <int dim>
Location<dim> cell_location(const dealii::FEValues<dim> &values, const unsigned q)
{
  AssertThrow(values.JxW(q) > 0., InvalidInput(inverted_cell));
  return {values.quadrature_point(q),
          values.get_cell()->material_id(),
          0,
          {},
          values.get_cell()->active_cell_index(),
          values.get_quadrature().point(q)};
}

template <int dim>
Location<dim> face_location(const dealii::FEFaceValues<dim> &values, const unsigned q)
{
  return {values.quadrature_point(q), values.get_cell()->material_id(),
          values.get_cell()->face(values.get_face_number())->boundary_id(),
          values.normal_vector(q)};
}

/// Refuses a value that is not finite.
template <int dim>
double neumann_value(const ScalarField<dim> &field, const dealii::FEFaceValues<dim> &values,
                     const unsigned q)
{
  const Location<dim> x = face_location(values, q);
  const double value = field(x);
  AssertThrow(std::isfinite(value),
              InvalidInput("Problem/Neumann value is not finite on the boundary " +
                           std::to_string(x.boundary) + "."));
  return value;
}

/// One assembler for each element and number of Gauss points.
template <int dim, typename Assembler, typename Problem>
class Assemblers
{
public:
  Assemblers(const dealii::Mapping<dim> &mapping, const Problem &problem,
             const Discretization &discretization)
      : mapping(mapping), problem(problem), discretization(discretization)
  {
  }

  Assembler &of(const typename dealii::DoFHandler<dim>::active_cell_iterator &cell)
  {
    const double spacing = discretization.quadrature_spacing;
    unsigned n = least_points(cell->get_fe());
    while (spacing > 0. && n < (dim == 2 ? 256 : 24) && n * spacing < cell->diameter())
      n += n / 2;
    return known.try_emplace({cell->active_fe_index(), n}, mapping, cell->get_fe(), problem, n)
        .first->second;
  }

private:
  const dealii::Mapping<dim> &mapping;
  const Problem &problem;
  const Discretization &discretization;
  std::map<std::pair<unsigned, unsigned>, Assembler> known;
};
} // namespace hypercircle::models

#endif
