#ifndef HYPERCIRCLE_CORE_FIELD_H
#define HYPERCIRCLE_CORE_FIELD_H

#include <deal.II/base/function.h>
#include <deal.II/base/point.h>
#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/base/tensor_function.h>
#include <deal.II/base/types.h>

#include <hypercircle/core/exceptions.h>

#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace hypercircle
{
/// The place where data are evaluated. It is a Point, so a function of a Point accepts it.
template <int dim>
struct Location : dealii::Point<dim>
{
  /// The material id of the cell.
  dealii::types::material_id material = 0;

  /// The boundary id and the outer unit normal. They are set for boundary data only.
  dealii::types::boundary_id boundary = 0;
  dealii::Tensor<1, dim> normal;
};

namespace internal
{
/// Refers to a named object, and takes over a temporary one.
template <typename Object>
std::shared_ptr<const std::decay_t<Object>> hold(Object &&object)
{
  if constexpr (std::is_lvalue_reference_v<Object>)
    return {std::shared_ptr<void>(), &object};
  else
    return std::make_shared<const std::decay_t<Object>>(std::forward<Object>(object));
}

/// A SymmetricTensor has a call operator too, and asking about it does not compile.
template <typename Result, int dim, typename Source>
constexpr bool is_callable = std::conjunction_v<
    std::negation<std::is_same<std::decay_t<Source>, dealii::SymmetricTensor<2, dim>>>,
    std::is_invocable_r<Result, const std::decay_t<Source> &, const Location<dim> &>>;

template <int dim, typename Source>
constexpr bool is_scalar_source = std::is_arithmetic_v<std::decay_t<Source>> ||
                                  std::is_base_of_v<dealii::Function<dim>, std::decay_t<Source>> ||
                                  is_callable<double, dim, Source>;

template <int dim, typename Source>
constexpr bool is_tensor_source =
    std::is_base_of_v<dealii::TensorFunction<2, dim>, std::decay_t<Source>> ||
    is_callable<dealii::Tensor<2, dim>, dim, Source>;
} // namespace internal

/**
 * Scalar data, given as a number, a dealii::Function, or anything callable with a Point or a
 * Location. A named Function is referred to and must outlive the field; all else is copied.
 *
 * Several threads evaluate the data at once.
 */
template <int dim>
class ScalarField
{
public:
  template <typename Source,
            typename = std::enable_if_t<internal::is_scalar_source<dim, Source> &&
                                        !std::is_same_v<std::decay_t<Source>, ScalarField>>>
  ScalarField(Source &&source)
  {
    if constexpr (std::is_arithmetic_v<std::decay_t<Source>>)
      number = source;
    else if constexpr (std::is_base_of_v<dealii::Function<dim>, std::decay_t<Source>>)
    {
      AssertThrow(source.n_components == 1,
                  InvalidInput("Scalar data need a Function with one component."));
      function = [held = internal::hold(std::forward<Source>(source))](const Location<dim> &x)
      { return static_cast<const dealii::Function<dim> &>(*held).value(x, 0); };
    }
    else
      function = std::forward<Source>(source);
  }

  double operator()(const Location<dim> &x) const { return number ? *number : function(x); }

  /// The value, if the field was given as a number.
  std::optional<double> constant() const { return number; }

private:
  std::optional<double> number;
  std::function<double(const Location<dim> &)> function;
};

/**
 * A diffusion coefficient: whatever a ScalarField accepts, or a symmetric positive definite tensor,
 * given as a Tensor, a SymmetricTensor, a TensorFunction, or a callable that returns a tensor.
 */
template <int dim>
class Coefficient
{
public:
  template <typename Source,
            typename = std::enable_if_t<(internal::is_scalar_source<dim, Source> ||
                                         internal::is_tensor_source<dim, Source>)&&!std::
                                            is_same_v<std::decay_t<Source>, Coefficient>>>
  Coefficient(Source &&source)
  {
    if constexpr (internal::is_scalar_source<dim, Source>)
      isotropic.emplace(std::forward<Source>(source));
    else if constexpr (std::is_base_of_v<dealii::TensorFunction<2, dim>, std::decay_t<Source>>)
      function = [held = internal::hold(std::forward<Source>(source))](const Location<dim> &x)
      { return held->value(x); };
    else
      function = std::forward<Source>(source);
  }

  Coefficient(const dealii::Tensor<2, dim> &value)
      : function([value](const Location<dim> &) { return value; }), constant_tensor(true)
  {
  }

  Coefficient(const dealii::SymmetricTensor<2, dim> &value)
      : Coefficient(dealii::Tensor<2, dim>(value))
  {
  }

  dealii::Tensor<2, dim> operator()(const Location<dim> &x) const
  {
    if (!isotropic)
      return function(x);
    dealii::Tensor<2, dim> value;
    value[0][0] = (*isotropic)(x);
    for (int d = 1; d < dim; ++d)
      value[d][d] = value[0][0];
    return value;
  }

  /// The field, if the coefficient is scalar.
  const std::optional<ScalarField<dim>> &scalar() const { return isotropic; }

  /// Whether the coefficient was given as a number or as one tensor.
  bool is_constant() const
  {
    return isotropic ? isotropic->constant().has_value() : constant_tensor;
  }

private:
  std::optional<ScalarField<dim>> isotropic;
  std::function<dealii::Tensor<2, dim>(const Location<dim> &)> function;
  bool constant_tensor = false;
};
} // namespace hypercircle

#endif
