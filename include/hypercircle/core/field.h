#ifndef HYPERCIRCLE_CORE_FIELD_H
#define HYPERCIRCLE_CORE_FIELD_H

#include <deal.II/base/function.h>
#include <deal.II/base/point.h>
#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/base/tensor_function.h>
#include <deal.II/base/types.h>

#include <hypercircle/core/exceptions.h>
#include <hypercircle/core/formula.h>
#include <hypercircle/core/location.h>

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace hypercircle
{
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

/// Null unless the function is a Formula.
template <int dim>
const Formula<dim> *as_formula(const dealii::Function<dim> &function)
{
  return dynamic_cast<const Formula<dim> *>(&function);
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
 * Scalar data, given as a number, a Formula, another dealii::Function, or anything callable with a
 * Point or a Location. A named Formula or Function is referred to and must outlive the field; all
 * else is copied. Only numbers and formulas are known between their samples.
 *
 * Several threads evaluate the data at once.
 */
template <int dim>
class ScalarField
{
public:
  /// Throws InvalidInput if a Function has several components.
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
      const std::shared_ptr<const dealii::Function<dim>> held =
          internal::hold(std::forward<Source>(source));
      text = internal::as_formula(*held);
      function = [held, formula = text](const Location<dim> &x)
      {
        if (formula == nullptr)
          return held->value(x, 0);
        double value = 0.;
        formula->evaluate(x, &value);
        return value;
      };
    }
    else
      function = std::forward<Source>(source);
  }

  /// The value at a place.
  double operator()(const Location<dim> &x) const { return number ? *number : function(x); }

  /// The value, if the field was given as a number.
  std::optional<double> constant() const { return number; }

  /// The Formula, if the field was given as one.
  const Formula<dim> *formula() const { return text; }

private:
  std::optional<double> number;
  const Formula<dim> *text = nullptr; ///< The function holds it.
  std::function<double(const Location<dim> &)> function;
};

/**
 * A diffusion coefficient: whatever a ScalarField accepts, or a symmetric positive definite tensor,
 * given as a Tensor, a SymmetricTensor, a Formula with dim * dim components, a TensorFunction, or a
 * callable that returns a tensor.
 */
template <int dim>
class Coefficient
{
public:
  /// From anything but a constant tensor.
  template <typename Source,
            typename = std::enable_if_t<(internal::is_scalar_source<dim, Source> ||
                                         internal::is_tensor_source<dim, Source>)&&!std::
                                            is_same_v<std::decay_t<Source>, Coefficient>>>
  Coefficient(Source &&source)
  {
    if constexpr (std::is_base_of_v<dealii::Function<dim>, std::decay_t<Source>>)
    {
      if (source.n_components == dim * dim && internal::as_formula<dim>(source) != nullptr)
        assign_formula(internal::hold(std::forward<Source>(source)));
      else
        isotropic.emplace(std::forward<Source>(source));
    }
    else if constexpr (internal::is_scalar_source<dim, Source>)
      isotropic.emplace(std::forward<Source>(source));
    else if constexpr (std::is_base_of_v<dealii::TensorFunction<2, dim>, std::decay_t<Source>>)
      function = [held = internal::hold(std::forward<Source>(source))](const Location<dim> &x)
      { return held->value(x); };
    else
      function = std::forward<Source>(source);
  }

  /// The same tensor everywhere.
  Coefficient(const dealii::Tensor<2, dim> &value)
      : function([value](const Location<dim> &) { return value; }), constant_tensor(true)
  {
  }

  /// The same tensor everywhere.
  Coefficient(const dealii::SymmetricTensor<2, dim> &value)
      : Coefficient(dealii::Tensor<2, dim>(value))
  {
  }

  /// The value at a place, as a tensor.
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

  /// The Formula, if the coefficient was given as one.
  const Formula<dim> *formula() const { return isotropic ? isotropic->formula() : text; }

private:
  void assign_formula(const std::shared_ptr<const dealii::Function<dim>> &held)
  {
    text = internal::as_formula(*held);
    function = [held, formula = text](const Location<dim> &x)
    {
      std::array<double, std::size_t{dim} * dim> entries{};
      formula->evaluate(x, entries.data());
      dealii::Tensor<2, dim> value;
      for (unsigned i = 0; i < entries.size(); ++i)
        value[i / dim][i % dim] = entries[i];
      return value;
    };
  }

  std::optional<ScalarField<dim>> isotropic;
  const Formula<dim> *text = nullptr; ///< The function holds it.
  std::function<dealii::Tensor<2, dim>(const Location<dim> &)> function;
  bool constant_tensor = false;
};
} // namespace hypercircle

#endif
