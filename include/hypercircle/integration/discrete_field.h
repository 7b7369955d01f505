#ifndef HYPERCIRCLE_INTEGRATION_DISCRETE_FIELD_H
#define HYPERCIRCLE_INTEGRATION_DISCRETE_FIELD_H

#include <hypercircle/core/location.h>
#include <hypercircle/core/solution.h>

#include <memory>

namespace hypercircle
{
namespace internal
{
class PointValues;
}

/**
 * A finite element function that data can read, with no search for points. It lives on the
 * triangulation and the mapping of the solution, with any DoFHandler and any element of degree up
 * to 8. It is itself a scalar datum.
 *
 * @code
 * const hypercircle::DiscreteField<dim> temperature({mapping, other_dof_handler, other_vector});
 * problem.source = temperature;
 * problem.coefficient = [&](const hypercircle::Location<dim> &x)
 * { return 1. + temperature.gradient(x).norm_square(); };
 * @endcode
 *
 * It holds a copy of the values, which its own copies share. An element that is no polynomial on
 * the reference cell is interpolated in its degree. The functions that take a Location throw
 * InvalidInput if that is not of the mesh on which the field was made.
 */
template <int dim>
class DiscreteField
{
public:
  /// Collective.
  explicit DiscreteField(const Solution<dim> &function);

  /// The value of one component.
  double value(const Location<dim> &x, unsigned int component = 0) const;
  /// That of the first.
  double operator()(const Location<dim> &x) const { return value(x); }
  /// The values of dim components.
  dealii::Tensor<1, dim> vector_value(const Location<dim> &x,
                                      unsigned int first_component = 0) const;
  /// The gradient of one component.
  dealii::Tensor<1, dim> gradient(const Location<dim> &x, unsigned int component = 0) const;

private:
  std::shared_ptr<const internal::PointValues> values;
};
} // namespace hypercircle

#endif
