#include <hypercircle/integration/discrete_field.h>

#include "core/floating_point.h"
#include "core/refusal.h"
#include "extraction/fields/field_reader.h"
#include "extraction/mesh/kept_setup.h"
#include "extraction/problem/datum_reader.h"
#include "extraction/shape/curved_parts.h"
#include "integration/points/field_functions.h"
#include "integration/rules/assumptions.h"

namespace hypercircle
{
using namespace internal;

template <int dim>
DiscreteField<dim>::DiscreteField(const Solution<dim> &function)
{
  const DefaultFloatingPoint environment;
  const Elements<dim> elements(function);
  if (elements.degrees.back() > max_degree)
    refuse("The degree of the element must not be above 8.");
  const Mesh mesh = extract_mesh(elements);
  FEField field = elements.family == ElementFamily::lagrange
                      ? extract_field(elements, mesh)
                      : interpolate_field(elements, mesh, elements.list[0].fe->n_components());
  const bool is_curved =
      mesh.ranks.any(has_curved_manifold(function.dof_handler.get_triangulation()));
  field.update_ghost_values(mesh);
  functions = std::make_shared<const FieldFunctions>(
      mesh, field, is_curved ? FieldFunctions::Cells::mapped : FieldFunctions::Cells::flat,
      continuous_components(mesh, field));
}

template <int dim>
double DiscreteField<dim>::read_value(const Location<dim> &x, const unsigned int component) const
{
  double result = 0.;
  functions->points->evaluate(to_plain_location(x), component, 1, &result, nullptr);
  return result;
}

template <int dim>
TracedNumber DiscreteField<dim>::read_value(const TracedLocation<dim> &x,
                                            const unsigned int component) const
{
  return functions->value(x, component);
}

template <int dim>
dealii::Tensor<1, dim> DiscreteField<dim>::read_gradient(const Location<dim> &x,
                                                         const unsigned int component) const
{
  double value = 0.;
  Coordinates result{};
  functions->points->evaluate(to_plain_location(x), component, 1, &value, &result);
  return to_point<dim>(result);
}

template <int dim>
dealii::Tensor<1, dim, TracedNumber>
DiscreteField<dim>::read_gradient(const TracedLocation<dim> &x, const unsigned int component) const
{
  return functions->gradient(x, component);
}

template class DiscreteField<2>;
template class DiscreteField<3>;
} // namespace hypercircle
