#include <hypercircle/integration/discrete_field.h>

#include "core/refusal.h"
#include "extraction/input.h"
#include "extraction/shape/curved_parts.h"
#include "integration/points/point_values.h"

namespace hypercircle
{
using namespace internal;

template <int dim>
DiscreteField<dim>::DiscreteField(const Solution<dim> &function)
{
  const Elements<dim> elements(function);
  if (elements.degrees.back() > max_degree)
    refuse("The degree of the element must not be above 8.");
  const Mesh mesh = extract_mesh(elements);
  values = std::make_shared<const PointValues>(
      mesh,
      elements.family == ElementFamily::lagrange
          ? extract_field(elements, mesh)
          : interpolate_field(elements, mesh, elements.list[0].fe->n_components()),
      mesh.ranks.any(has_curved_manifold(function.dof_handler.get_triangulation())));
}

template <int dim>
double DiscreteField<dim>::value(const Location<dim> &x, const unsigned int component) const
{
  double result = 0.;
  values->evaluate(to_plain_location(x), component, 1, &result, nullptr);
  return result;
}

template <int dim>
dealii::Tensor<1, dim> DiscreteField<dim>::vector_value(const Location<dim> &x,
                                                        const unsigned int first_component) const
{
  Coordinates result{};
  values->evaluate(to_plain_location(x), first_component, dim, result.data(), nullptr);
  return to_point<dim>(result);
}

template <int dim>
dealii::Tensor<1, dim> DiscreteField<dim>::gradient(const Location<dim> &x,
                                                    const unsigned int component) const
{
  double value = 0.;
  Coordinates result{};
  values->evaluate(to_plain_location(x), component, 1, &value, &result);
  return to_point<dim>(result);
}

template class DiscreteField<2>;
template class DiscreteField<3>;
} // namespace hypercircle
