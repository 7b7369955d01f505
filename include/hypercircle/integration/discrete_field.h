#ifndef HYPERCIRCLE_INTEGRATION_DISCRETE_FIELD_H
#define HYPERCIRCLE_INTEGRATION_DISCRETE_FIELD_H

#include <hypercircle/core/cellwise_data.h>
#include <hypercircle/core/solution.h>

#include <memory>

namespace hypercircle
{
namespace internal
{
struct FieldFunctions;
}

/**
 * A finite element function that data can read, with no search for points. It lives on the
 * triangulation and the mapping of the solution, with any DoFHandler and any element of degree up
 * to 8. It is itself a scalar datum, and functions that are given to traced() may call it. The
 * bounds then know it as the polynomial that it is on each cell.
 *
 * @code
 * const hypercircle::DiscreteField<dim> temperature({mapping, other_dof_handler, other_vector});
 * problem.source = temperature;
 * problem.coefficient = hypercircle::traced<dim>(
 *     [&](const auto &x) { return 1. + temperature.gradient(x).norm_square(); });
 * @endcode
 *
 * It holds a copy of the values, which its own copies share. An element that is no polynomial on
 * the reference cell is interpolated in its degree. The functions that take a Location throw
 * InvalidInput if that is not of the mesh on which the field was made.
 */
template <int dim>
class DiscreteField : public internal::Traceable
{
public:
  /// Collective.
  explicit DiscreteField(const Solution<dim> &function);

  /// @name Each takes a Location, or inside a traced function its argument
  /// @{

  /// The value of one component.
  template <typename Place = Location<dim>>
  NumberOf<Place> value(const Place &x, const unsigned int component = 0) const
  {
    return read_value(x, component);
  }

  /// That of the first.
  template <typename Place = Location<dim>>
  NumberOf<Place> operator()(const Place &x) const
  {
    return value(x);
  }

  /// The values of dim components.
  template <typename Place = Location<dim>>
  dealii::Tensor<1, dim, NumberOf<Place>> vector_value(const Place &x,
                                                       const unsigned int first_component = 0) const
  {
    dealii::Tensor<1, dim, NumberOf<Place>> result;
    for (unsigned int d = 0; d < dim; ++d)
      result[d] = value(x, first_component + d);
    return result;
  }

  /// The gradient of one component.
  template <typename Place = Location<dim>>
  dealii::Tensor<1, dim, NumberOf<Place>> gradient(const Place &x,
                                                   const unsigned int component = 0) const
  {
    return read_gradient(x, component);
  }
  /// @}

private:
  double read_value(const Location<dim> &x, unsigned int component) const;
  TracedNumber read_value(const TracedLocation<dim> &x, unsigned int component) const;
  dealii::Tensor<1, dim> read_gradient(const Location<dim> &x, unsigned int component) const;
  dealii::Tensor<1, dim, TracedNumber> read_gradient(const TracedLocation<dim> &x,
                                                     unsigned int component) const;

  std::shared_ptr<const internal::FieldFunctions> functions;
};
} // namespace hypercircle

#endif
