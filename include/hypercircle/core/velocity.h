#ifndef HYPERCIRCLE_CORE_VELOCITY_H
#define HYPERCIRCLE_CORE_VELOCITY_H

#include <hypercircle/core/field.h>

namespace hypercircle
{
/**
 * A vector datum, given as a Tensor of rank 1, a Formula or another dealii::Function with dim
 * components, a TensorFunction of rank 1, or a callable that returns such a Tensor. It holds its
 * source as a ScalarField does. The default is zero.
 */
template <int dim>
class Velocity
{
public:
  Velocity() = default;

  /// Throws InvalidInput if a Function has not dim components.
  template <typename Source,
            typename = std::enable_if_t<!std::is_same_v<std::decay_t<Source>, Velocity>>>
  Velocity(Source &&source)
  {
    using Plain = std::decay_t<Source>;
    if constexpr (std::is_base_of_v<dealii::Tensor<1, dim>, Plain>)
      vector = source;
    else if constexpr (std::is_base_of_v<dealii::Function<dim>, Plain>)
      assign_function(internal::hold(std::forward<Source>(source)));
    else if constexpr (std::is_base_of_v<dealii::TensorFunction<1, dim>, Plain>)
      function = [held = internal::hold(std::forward<Source>(source))](const Location<dim> &x)
      { return held->value(x); };
    else
      function = std::forward<Source>(source);
  }

  /// The value at a place.
  dealii::Tensor<1, dim> operator()(const Location<dim> &x) const
  {
    return function ? function(x) : vector;
  }

  /// Whether it was given as one Tensor.
  bool is_constant() const { return !function; }
  /// Whether that is zero.
  bool is_zero() const { return is_constant() && vector == dealii::Tensor<1, dim>(); }
  /// The Formula, if it was given as one.
  const Formula<dim> *formula() const { return text; }

private:
  void assign_function(const std::shared_ptr<const dealii::Function<dim>> &held)
  {
    AssertThrow(
        held->n_components == dim,
        InvalidInput("A vector datum needs a Function with one component for each direction."));
    text = internal::as_formula(*held);
    function = [held, formula = text](const Location<dim> &x)
    {
      std::array<double, dim> entries{};
      if (formula != nullptr)
        formula->evaluate(x, entries.data());
      dealii::Tensor<1, dim> value;
      for (unsigned int d = 0; d < dim; ++d)
        value[d] = formula != nullptr ? entries[d] : held->value(x, d);
      return value;
    };
  }

  dealii::Tensor<1, dim> vector;
  const Formula<dim> *text = nullptr; ///< The function holds it.
  std::function<dealii::Tensor<1, dim>(const Location<dim> &)> function;
};

/// A vector datum, in any of the forms of a Velocity.
template <int dim>
using VectorDatum = Velocity<dim>;
} // namespace hypercircle

#endif
