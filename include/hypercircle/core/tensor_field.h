#ifndef HYPERCIRCLE_CORE_TENSOR_FIELD_H
#define HYPERCIRCLE_CORE_TENSOR_FIELD_H

#include <hypercircle/core/field.h>

#include <deal.II/lac/vector.h>

namespace hypercircle
{
/// The type of the values of a TensorField.
enum class TensorShape
{
  none, ///< The field is not set.
  scalar,
  vector,
  matrix,
  symmetric_matrix,
  fourth_order
};

namespace internal
{
template <int dim, typename Value>
constexpr TensorShape shape_of =
    std::is_arithmetic_v<Value>                              ? TensorShape::scalar
    : std::is_base_of_v<dealii::Tensor<1, dim>, Value>       ? TensorShape::vector
    : std::is_same_v<Value, dealii::Tensor<2, dim>>          ? TensorShape::matrix
    : std::is_same_v<Value, dealii::SymmetricTensor<2, dim>> ? TensorShape::symmetric_matrix
    : std::is_same_v<Value, dealii::SymmetricTensor<4, dim>> ? TensorShape::fourth_order
                                                             : TensorShape::none;

template <int dim, typename Value>
void unroll(const Value &value, double *entries)
{
  constexpr TensorShape shape = shape_of<dim, Value>;
  static_assert(shape != TensorShape::none,
                "Return a number, a Tensor of rank 1 or 2, or a SymmetricTensor of rank 2 or 4.");
  if constexpr (shape == TensorShape::scalar)
    *entries = value;
  else if constexpr (shape == TensorShape::vector)
    for (unsigned i = 0; i < dim; ++i)
      entries[i] = value[i];
  else if constexpr (shape == TensorShape::fourth_order)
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

  /// From a value, a callable or a Function.
  template <typename Source,
            typename = std::enable_if_t<!std::is_same_v<std::decay_t<Source>, TensorField>>>
  TensorField(Source &&source)
  {
    using Plain = std::decay_t<Source>;
    if constexpr (internal::shape_of<dim, Plain> != TensorShape::none)
    {
      assign([value = source](const Argument &) { return value; });
      is_one_value = true;
    }
    else if constexpr (std::is_base_of_v<dealii::Function<dim>, Plain>)
    {
      AssertThrow(source.n_components == 1 || source.n_components == dim,
                  InvalidInput("The Function must have one component, or one for each direction."));
      type = source.n_components == 1 ? TensorShape::scalar : TensorShape::vector;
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

  /// The type of the values.
  TensorShape shape() const { return type; }

  /// Whether the field was given as one value.
  bool is_constant() const { return is_one_value; }

  /// Writes the dim^rank entries of the value, with the last index running fastest.
  void evaluate(const Argument &x, double *entries) const { write(x, entries); }

private:
  template <typename Callable>
  void assign(Callable callable)
  {
    type = internal::shape_of<dim, std::decay_t<std::invoke_result_t<Callable, const Argument &>>>;
    write = [callable = std::move(callable)](const Argument &x, double *out)
    { internal::unroll<dim>(callable(x), out); };
  }

  TensorShape type = TensorShape::none;
  bool is_one_value = false;
  std::function<void(const Argument &, double *)> write;
};
} // namespace hypercircle

#endif
