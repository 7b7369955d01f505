#ifndef HYPERCIRCLE_CORE_TENSOR_FIELD_H
#define HYPERCIRCLE_CORE_TENSOR_FIELD_H

#include <hypercircle/core/traced.h>
#include <hypercircle/core/watch.h>

#include <deal.II/base/function.h>
#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/base/tensor_function.h>

#include <functional>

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
    std::is_convertible_v<Value, double>                     ? TensorShape::scalar
    : std::is_same_v<Value, dealii::SymmetricTensor<2, dim>> ? TensorShape::symmetric_matrix
    : std::is_same_v<Value, dealii::SymmetricTensor<4, dim>> ? TensorShape::fourth_order
    : std::is_convertible_v<Value, dealii::Tensor<1, dim>>   ? TensorShape::vector
    : std::is_convertible_v<Value, dealii::Tensor<2, dim>>   ? TensorShape::matrix
                                                             : TensorShape::none;

/// The number of entries of a value.
constexpr unsigned n_entries(const TensorShape shape, const unsigned dim)
{
  return shape == TensorShape::scalar         ? 1
         : shape == TensorShape::vector       ? dim
         : shape == TensorShape::fourth_order ? dim * dim * dim * dim
                                              : dim * dim;
}

template <int dim, TensorShape shape, typename Value, typename Number>
void unroll(const Value &value, Number *entries)
{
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

/// What the user has said of a datum that can only be sampled.
struct Sampling
{
  double feature_width = 0.; ///< That of resolved(), or zero if nobody has vouched for the samples.
  bool is_function_parser = false;
};

/// The form that a TensorField gives to each kind of source.
template <typename Argument>
struct FieldParts
{
  TensorShape shape = TensorShape::none;
  bool is_constant = false;
  Sampling sampling{};
  /// Whether the source is a Function with one more component than the vector that is read.
  bool leaves_out_last_component = false;

  std::function<void(const Argument &, double *)> write{};
  /// Records the entries. It is empty if the source can only be sampled.
  std::function<void(const typename Argument::Traced &, TracedNumber *)> trace{};
  /// For a Function that has vector values only, but declares one component: writes dim entries.
  std::function<void(const Argument &, double *)> write_as_vector{};
};

template <int dim, typename Argument, typename Callable>
FieldParts<Argument> parts_of_callable(const Callable &callable)
{
  constexpr TensorShape shape =
      shape_of<dim, std::decay_t<std::invoke_result_t<const Callable &, const Argument &>>>;
  const auto write = [copy = std::make_shared<const Callable>(callable)](
                         const auto &x, auto *entries) { unroll<dim, shape>((*copy)(x), entries); };
  FieldParts<Argument> parts{shape};
  parts.write = write;
  if constexpr (std::is_base_of_v<Traceable, Callable>)
    parts.trace = write;
  return parts;
}

template <int dim, typename Argument, typename Value>
FieldParts<Argument> parts_of_value(const Value &value)
{
  FieldParts<Argument> parts =
      parts_of_callable<dim, Argument>(traced<dim>([value](const auto &) { return value; }));
  parts.is_constant = true;
  return parts;
}

/// These throw InvalidInput if the object gives no values.
template <int dim>
FieldParts<Location<dim>> parts_of_function(const Held<dealii::Function<dim>> &function);
template <int rank, int dim>
FieldParts<Location<dim>>
parts_of_function(const Held<dealii::TensorFunction<rank, dim>> &function);

template <typename Source>
struct Unwrapped
{
  using type = Source;
};
template <typename Source>
struct Unwrapped<Resolved<Source>> : Unwrapped<std::decay_t<Source>>
{
};
/// The type of a source without references and without resolved().
template <typename Source>
using PlainSource = typename Unwrapped<std::decay_t<Source>>::type;
} // namespace internal

/**
 * Data whose values are numbers, Tensors of rank 1 or 2, or SymmetricTensors of rank 2 or 4.
 *
 * | The source | What the bounds know of it |
 * |---|---|
 * | One value, a ConstantFunction, a ZeroFunction or their TensorFunction twins | All |
 * | A Formula, traced(), by_material(), by_cell() or a DiscreteField | All |
 * | Another Function or TensorFunction, or a callable that takes an @p Argument | Its samples |
 *
 * Samples give no guarantee unless resolved() vouches for them.
 *
 * A Function needs one component for each entry. Of dim + 1 components, as for a velocity and a
 * pressure, the last is left out. The Function may override any one of value(), vector_value(),
 * value_list() and vector_value_list().
 *
 * A named Formula or Function is referred to, so that set_time() acts on the field. If the object
 * has been destroyed, the field throws InvalidInput. All other sources are copied.
 *
 * Several threads evaluate the data at once.
 */
template <int dim, typename Argument>
class TensorField
{
public:
  /// A field that is not set.
  TensorField() = default;

  /// From any source of the table above.
  template <typename Source,
            typename = std::enable_if_t<!std::is_base_of_v<TensorField, std::decay_t<Source>>>>
  TensorField(Source &&source)
      : contents(std::make_shared<const Parts>(read(std::forward<Source>(source))))
  {
  }

  /// The type of the values.
  TensorShape shape() const { return parts().shape; }

  /// Whether the field was given as one value.
  bool is_constant() const { return parts().is_constant; }

  /// Writes the dim^rank entries of the value, with the last index running fastest.
  void evaluate(const Argument &x, double *entries) const { parts().write(x, entries); }

  /// The same field, but a Function that gives vector values without declaring its components, as
  /// that of deal.II's step-17, is read as a vector.
  TensorField as_vector() const
  {
    Parts vector = parts();
    if (!vector.write_as_vector)
      return *this;
    vector.shape = TensorShape::vector;
    vector.write = std::exchange(vector.write_as_vector, nullptr);
    return vector;
  }

  /// What the library reads of the field.
  const internal::FieldParts<Argument> &parts() const
  {
    static const Parts unset;
    return contents ? *contents : unset;
  }

private:
  using Parts = internal::FieldParts<Argument>;

  static Parts convert(const internal::FieldParts<Location<dim>> &from)
  {
    return {from.shape, from.is_constant, from.sampling,       from.leaves_out_last_component,
            from.write, from.trace,       from.write_as_vector};
  }

  template <typename Base, typename Source>
  static Parts read_function(Source &&source)
  {
    return convert(internal::parts_of_function(
        internal::Held<Base>(std::forward<Source>(source), "The Function of a datum")));
  }

  template <typename Source>
  static Parts read(Source &&source)
  {
    using Plain = std::decay_t<Source>;
    if constexpr (std::is_same_v<Plain, Parts>)
      return source;
    else if constexpr (!std::is_same_v<Plain, internal::PlainSource<Source>>)
    {
      const double width = source.feature_width;
      Parts vouched = read(std::forward<Source>(source).source);
      vouched.sampling.feature_width = width;
      return vouched;
    }
    else if constexpr (std::is_base_of_v<TensorField, Plain>)
      return source.parts();
    else if constexpr (std::is_base_of_v<TensorField<dim, Location<dim>>, Plain>)
      return convert(source.parts());
    else if constexpr (std::is_base_of_v<dealii::Function<dim>, Plain>)
      return read_function<dealii::Function<dim>>(std::forward<Source>(source));
    else if constexpr (std::is_base_of_v<dealii::TensorFunction<1, dim>, Plain>)
      return read_function<dealii::TensorFunction<1, dim>>(std::forward<Source>(source));
    else if constexpr (std::is_base_of_v<dealii::TensorFunction<2, dim>, Plain>)
      return read_function<dealii::TensorFunction<2, dim>>(std::forward<Source>(source));
    else if constexpr (internal::shape_of<dim, Plain> != TensorShape::none)
      return internal::parts_of_value<dim, Argument, Plain>(source);
    else
      return internal::parts_of_callable<dim, Argument, Plain>(source);
  }

  std::shared_ptr<const Parts> contents;
};
} // namespace hypercircle

#endif
