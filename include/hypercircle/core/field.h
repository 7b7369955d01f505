#ifndef HYPERCIRCLE_CORE_FIELD_H
#define HYPERCIRCLE_CORE_FIELD_H

#include <hypercircle/core/cellwise_data.h>
#include <hypercircle/core/formula.h>
#include <hypercircle/core/tensor_field.h>

#include <array>
#include <optional>

namespace hypercircle
{
namespace internal
{
/// A SymmetricTensor has a call operator too, and asking about it does not compile.
template <typename Result, int dim, typename Source>
constexpr bool is_callable =
    std::conjunction_v<std::negation<std::is_same<Source, dealii::SymmetricTensor<2, dim>>>,
                       std::is_invocable_r<Result, const Source &, const Location<dim> &>>;

template <int dim, typename Source>
constexpr bool is_scalar_source =
    std::is_arithmetic_v<Source> || std::is_base_of_v<dealii::Function<dim>, Source> ||
    is_callable<double, dim, Source>;

template <int dim, typename Source>
constexpr bool is_coefficient_source =
    is_scalar_source<dim, Source> || std::is_base_of_v<dealii::TensorFunction<2, dim>, Source> ||
    is_callable<dealii::Tensor<2, dim>, dim, Source>;
} // namespace internal

template <int dim>
class Coefficient;

/// Scalar data, from any source that a TensorField takes. A callable takes a Point or a Location.
template <int dim>
class ScalarField : public TensorField<dim, Location<dim>>
{
public:
  /// Throws InvalidInput if a Function has several components.
  template <typename Source, typename = std::enable_if_t<
                                 internal::is_scalar_source<dim, internal::PlainSource<Source>> &&
                                 !std::is_same_v<std::decay_t<Source>, ScalarField>>>
  ScalarField(Source &&source) : ScalarField(Base(std::forward<Source>(source)), 0)
  {
  }

  /// The value at a place.
  double operator()(const Location<dim> &x) const
  {
    double value = number;
    if (!this->is_constant())
      this->evaluate(x, &value);
    return value;
  }

  /// The value, if the field was given as a number.
  std::optional<double> constant() const
  {
    return this->is_constant() ? std::optional(number) : std::nullopt;
  }

private:
  using Base = TensorField<dim, Location<dim>>;
  friend class Coefficient<dim>;

  ScalarField(const Base &field, int /*tag*/) : Base(field)
  {
    AssertThrow(field.shape() == TensorShape::scalar,
                InvalidInput("Scalar data need a Function with one component."));
    if (field.is_constant())
      this->evaluate({}, &number);
  }

  double number = 0.; ///< The value, if the field is constant.
};

/// A diffusion coefficient: whatever a ScalarField takes, or a symmetric positive definite tensor
/// from any source that a TensorField takes.
template <int dim>
class Coefficient : public TensorField<dim, Location<dim>>
{
public:
  /// From anything but a constant tensor. Throws InvalidInput if a Function has neither one
  /// component nor dim * dim.
  template <typename Source,
            typename = std::enable_if_t<
                internal::is_coefficient_source<dim, internal::PlainSource<Source>> &&
                !std::is_same_v<std::decay_t<Source>, Coefficient>>>
  Coefficient(Source &&source) : Base(std::forward<Source>(source))
  {
    AssertThrow(this->shape() != TensorShape::vector,
                InvalidInput("A coefficient needs a Function with one component, or with one for "
                             "each entry of a tensor."));
  }

  /// From a field with numbers or tensors of rank 2.
  explicit Coefficient(const TensorField<dim, Location<dim>> &field) : Base(field) {}

  /// The same tensor everywhere.
  Coefficient(const dealii::Tensor<2, dim> &value) : Base(value) {}

  /// The same tensor everywhere.
  Coefficient(const dealii::SymmetricTensor<2, dim> &value) : Base(value) {}

  /// The value at a place, as a tensor.
  dealii::Tensor<2, dim> operator()(const Location<dim> &x) const
  {
    std::array<double, std::size_t{dim} * dim> entries{};
    this->evaluate(x, entries.data());
    const bool is_scalar = this->shape() == TensorShape::scalar;
    dealii::Tensor<2, dim> value;
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j)
        value[i][j] = is_scalar && i == j ? entries[0] : entries[i * dim + j];
    return value;
  }

  /// The field, if the coefficient is scalar.
  std::optional<ScalarField<dim>> scalar() const
  {
    if (this->shape() != TensorShape::scalar)
      return {};
    return ScalarField<dim>(*this, 0);
  }

private:
  using Base = TensorField<dim, Location<dim>>;
};
} // namespace hypercircle

#endif
