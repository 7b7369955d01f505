#ifndef HYPERCIRCLE_CORE_TRACED_NUMBER_H
#define HYPERCIRCLE_CORE_TRACED_NUMBER_H

#include <hypercircle/core/build_check.h>

#include <deal.II/base/point.h>
#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/base/template_constraints.h>
#include <deal.II/base/tensor.h>

#include <type_traits>

namespace hypercircle
{
namespace internal
{
class Recorder;
}

/// The number type of traced(), with its operators and functions.
namespace tracing
{
/**
 * A number that records what is computed from it. It has the arithmetic operators, the comparisons,
 * and the functions of this namespace, which are in the namespace std too. It serves as the number
 * type of Point, Tensor and SymmetricTensor.
 *
 * It has no conversion to double. So code whose steps cannot be recorded does not compile.
 */
class Number
{
public:
  /// Zero.
  constexpr Number() = default;

  /// A constant.
  template <typename Arithmetic, typename = std::enable_if_t<std::is_arithmetic_v<Arithmetic>>>
  constexpr Number(const Arithmetic value) : constant(static_cast<double>(value))
  {
  }

  /// @{
  /// Compound assignment.
  Number &operator+=(const Number &other);
  Number &operator-=(const Number &other);
  Number &operator*=(const Number &other);
  Number &operator/=(const Number &other);
  /// @}

private:
  friend class internal::Recorder;

  double constant = 0.;
  /// The position of the number in the formula that is being recorded, or -1 for a constant.
  int node = -1;
};

/// @{
/// Arithmetic.
Number operator+(const Number &a);
Number operator-(const Number &a);
Number operator+(const Number &a, const Number &b);
Number operator-(const Number &a, const Number &b);
Number operator*(const Number &a, const Number &b);
Number operator/(const Number &a, const Number &b);
/// @}

/// @{
/// Comparisons. The traced function is run again for the other outcome.
bool operator<(const Number &a, const Number &b);
bool operator<=(const Number &a, const Number &b);
bool operator>(const Number &a, const Number &b);
bool operator>=(const Number &a, const Number &b);
bool operator==(const Number &a, const Number &b);
bool operator!=(const Number &a, const Number &b);
/// @}

/// @{
/// The functions of the standard library.
Number abs(const Number &a);
Number fabs(const Number &a);
Number floor(const Number &a);
Number ceil(const Number &a);
Number sqrt(const Number &a);
Number exp(const Number &a);
Number log(const Number &a);
Number log2(const Number &a);
Number log10(const Number &a);
Number sin(const Number &a);
Number cos(const Number &a);
Number tan(const Number &a);
Number asin(const Number &a);
Number acos(const Number &a);
Number atan(const Number &a);
Number sinh(const Number &a);
Number cosh(const Number &a);
Number tanh(const Number &a);
Number asinh(const Number &a);
Number acosh(const Number &a);
Number atanh(const Number &a);
Number erf(const Number &a);
Number erfc(const Number &a);
Number pow(const Number &a, const Number &b);
Number atan2(const Number &a, const Number &b);
Number hypot(const Number &a, const Number &b);
Number min(const Number &a, const Number &b);
Number max(const Number &a, const Number &b);
Number fmin(const Number &a, const Number &b);
Number fmax(const Number &a, const Number &b);
/// @}

/// @{
/// A traced vector with a fixed one, for which the members of Point would be ambiguous.
template <int dim>
dealii::Point<dim, Number> operator+(const dealii::Point<dim, Number> &a,
                                     const dealii::Tensor<1, dim> &b)
{
  return dealii::Point<dim, Number>(dealii::Tensor<1, dim, Number>(a) +
                                    dealii::Tensor<1, dim, Number>(b));
}
template <int dim>
dealii::Point<dim, Number> operator+(const dealii::Point<dim> &a,
                                     const dealii::Tensor<1, dim, Number> &b)
{
  return dealii::Point<dim, Number>(dealii::Tensor<1, dim, Number>(a) +
                                    dealii::Tensor<1, dim, Number>(b));
}
template <int dim>
dealii::Point<dim, Number> operator-(const dealii::Point<dim, Number> &a,
                                     const dealii::Tensor<1, dim> &b)
{
  return dealii::Point<dim, Number>(dealii::Tensor<1, dim, Number>(a) -
                                    dealii::Tensor<1, dim, Number>(b));
}
template <int dim>
dealii::Point<dim, Number> operator-(const dealii::Point<dim> &a,
                                     const dealii::Tensor<1, dim, Number> &b)
{
  return dealii::Point<dim, Number>(dealii::Tensor<1, dim, Number>(a) -
                                    dealii::Tensor<1, dim, Number>(b));
}
template <int dim>
Number operator*(const dealii::Point<dim, Number> &a, const dealii::Tensor<1, dim> &b)
{
  return dealii::Tensor<1, dim, Number>(a) * dealii::Tensor<1, dim, Number>(b);
}
template <int dim>
Number operator*(const dealii::Point<dim> &a, const dealii::Tensor<1, dim, Number> &b)
{
  return dealii::Tensor<1, dim, Number>(a) * dealii::Tensor<1, dim, Number>(b);
}
/// @}

/// A fixed tensor over a traced number, which deal.II 9.4 would convert to double.
template <int rank, int dim>
dealii::Tensor<rank, dim, Number> operator/(const dealii::Tensor<rank, dim> &a, const Number &b)
{
  return a * (1. / b);
}

/// A class with this base finds the operators of this namespace.
struct WithOperators
{
};
} // namespace tracing

/// The number type on which traced() runs a function.
using TracedNumber = tracing::Number;
} // namespace hypercircle

/// @cond
// Programs write std::exp(). deal.II adds overloads for VectorizedArray to that namespace likewise.
// NOLINTBEGIN(bugprone-std-namespace-modification, cert-dcl58-cpp, misc-unused-using-decls)
namespace std
{
using hypercircle::tracing::abs;
using hypercircle::tracing::acos;
using hypercircle::tracing::acosh;
using hypercircle::tracing::asin;
using hypercircle::tracing::asinh;
using hypercircle::tracing::atan;
using hypercircle::tracing::atan2;
using hypercircle::tracing::atanh;
using hypercircle::tracing::ceil;
using hypercircle::tracing::cos;
using hypercircle::tracing::cosh;
using hypercircle::tracing::erf;
using hypercircle::tracing::erfc;
using hypercircle::tracing::exp;
using hypercircle::tracing::fabs;
using hypercircle::tracing::floor;
using hypercircle::tracing::fmax;
using hypercircle::tracing::fmin;
using hypercircle::tracing::hypot;
using hypercircle::tracing::log;
using hypercircle::tracing::log10;
using hypercircle::tracing::log2;
using hypercircle::tracing::max;
using hypercircle::tracing::min;
using hypercircle::tracing::pow;
using hypercircle::tracing::sin;
using hypercircle::tracing::sinh;
using hypercircle::tracing::sqrt;
using hypercircle::tracing::tan;
using hypercircle::tracing::tanh;
} // namespace std
// NOLINTEND(bugprone-std-namespace-modification, cert-dcl58-cpp, misc-unused-using-decls)

DEAL_II_NAMESPACE_OPEN
template <>
struct EnableIfScalar<hypercircle::TracedNumber>
{
  using type = hypercircle::TracedNumber;
};

// These members call std::abs() and std::sqrt() from headers that come before the overloads above.
template <>
inline hypercircle::TracedNumber
numbers::NumberTraits<hypercircle::TracedNumber>::abs(const hypercircle::TracedNumber &x)
{
  return hypercircle::tracing::abs(x);
}

#define HYPERCIRCLE_TRACE_NORMS(dim)                                                               \
  template <>                                                                                      \
  inline hypercircle::TracedNumber Tensor<1, dim, hypercircle::TracedNumber>::norm() const         \
  {                                                                                                \
    return sqrt(norm_square());                                                                    \
  }                                                                                                \
  template <>                                                                                      \
  inline hypercircle::TracedNumber Tensor<2, dim, hypercircle::TracedNumber>::norm() const         \
  {                                                                                                \
    return sqrt(norm_square());                                                                    \
  }                                                                                                \
  template <>                                                                                      \
  inline hypercircle::TracedNumber Point<dim, hypercircle::TracedNumber>::distance(const Point &p) \
      const                                                                                        \
  {                                                                                                \
    return (*this - p).norm();                                                                     \
  }
HYPERCIRCLE_TRACE_NORMS(2)
HYPERCIRCLE_TRACE_NORMS(3)
#undef HYPERCIRCLE_TRACE_NORMS

#if !DEAL_II_VERSION_GTE(9, 6, 0)
// This gives the norm of a SymmetricTensor, whose diagonal entries come first.
#define HYPERCIRCLE_TRACE_NORM(dim)                                                                \
  template <>                                                                                      \
  inline hypercircle::TracedNumber internal::compute_norm<dim, hypercircle::TracedNumber>(         \
      const Tensor<1, (dim) * ((dim) + 1) / 2, hypercircle::TracedNumber> &data)                   \
  {                                                                                                \
    hypercircle::TracedNumber sum;                                                                 \
    for (unsigned int i = 0; i < (dim) * ((dim) + 1) / 2; ++i)                                     \
      sum += (i < (dim) ? 1 : 2) * (data[i] * data[i]);                                            \
    return sqrt(sum);                                                                              \
  }
HYPERCIRCLE_TRACE_NORM(2)
HYPERCIRCLE_TRACE_NORM(3)
#undef HYPERCIRCLE_TRACE_NORM
#endif
DEAL_II_NAMESPACE_CLOSE
/// @endcond

#endif
