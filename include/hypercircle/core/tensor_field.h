#ifndef HYPERCIRCLE_CORE_TENSOR_FIELD_H
#define HYPERCIRCLE_CORE_TENSOR_FIELD_H

#include <hypercircle/core/field.h>

#include <deal.II/lac/vector.h>

namespace hypercircle
{
namespace internal
{
enum class Shape
{
  none,
  scalar,
  vector,
  matrix,
  symmetric_matrix,
  fourth_order
};

template <int dim, typename Value>
constexpr Shape shape_of =
    std::is_arithmetic_v<Value>                              ? Shape::scalar
    : std::is_base_of_v<dealii::Tensor<1, dim>, Value>       ? Shape::vector
    : std::is_same_v<Value, dealii::Tensor<2, dim>>          ? Shape::matrix
    : std::is_same_v<Value, dealii::SymmetricTensor<2, dim>> ? Shape::symmetric_matrix
    : std::is_same_v<Value, dealii::SymmetricTensor<4, dim>> ? Shape::fourth_order
                                                             : Shape::none;

/// Writes all entries, with the last index running fastest.
template <int dim, typename Value>
void unroll(const Value &value, double *entries)
{
  constexpr Shape shape = shape_of<dim, Value>;
  static_assert(shape != Shape::none,
                "Return a number, a Tensor of rank 1 or 2, or a SymmetricTensor of rank 2 or 4.");
  if constexpr (shape == Shape::scalar)
    *entries = value;
  else if constexpr (shape == Shape::vector)
    for (unsigned i = 0; i < dim; ++i)
      entries[i] = value[i];
  else if constexpr (shape == Shape::fourth_order)
    for (unsigned i = 0; i < dim * dim; ++i)
      for (unsigned j = 0; j < dim * dim; ++j)
        *entries++ = value[i / dim][i % dim][j / dim][j % dim];
  else
    for (unsigned i = 0; i < dim * dim; ++i)
      entries[i] = value[i / dim][i % dim];
}
} // namespace internal

/**
 * Data whose values are numbers, Tensors of rank 1 or 2, or SymmetricTensors of rank 2 or 4. They
 * are given as one such value, as a callable that takes an @p Argument and returns one, or as a
 * dealii::Function with 1 or dim components. A named Function must outlive the field.
 *
 * Several threads evaluate the data at once.
 */
template <int dim, typename Argument>
class TensorField
{
public:
  TensorField() = default;

  template <typename Source,
            typename = std::enable_if_t<!std::is_same_v<std::decay_t<Source>, TensorField>>>
  TensorField(Source &&source)
  {
    using Plain = std::decay_t<Source>;
    if constexpr (internal::shape_of<dim, Plain> != internal::Shape::none)
      assign([value = source](const Argument &) { return value; });
    else if constexpr (std::is_base_of_v<dealii::Function<dim>, Plain>)
    {
      AssertThrow(source.n_components == 1 || source.n_components == dim,
                  InvalidInput("The Function must have one component, or one for each direction."));
      shape = source.n_components == 1 ? internal::Shape::scalar : internal::Shape::vector;
      write = [held = internal::hold(std::forward<Source>(source))](const Argument &x, double *out)
      {
        dealii::Vector<double> values(held->n_components);
        static_cast<const dealii::Function<dim> &>(*held).vector_value(x, values);
        std::copy(values.begin(), values.end(), out);
      };
    }
    else
      assign(std::forward<Source>(source));
  }

  /// @cond INTERNAL
  internal::Shape shape = internal::Shape::none;
  std::function<void(const Argument &, double *)> write;
  /// @endcond

private:
  template <typename Callable>
  void assign(Callable callable)
  {
    shape = internal::shape_of<dim, std::decay_t<std::invoke_result_t<Callable, const Argument &>>>;
    write = [callable = std::move(callable)](const Argument &x, double *out)
    { internal::unroll<dim>(callable(x), out); };
  }
};
} // namespace hypercircle

#endif
