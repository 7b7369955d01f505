#ifndef HYPERCIRCLE_ALGEBRA_LANES_H
#define HYPERCIRCLE_ALGEBRA_LANES_H

#include "core/vectorized.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <type_traits>
#include <vector>

namespace hypercircle::internal
{
/// The number of cells or patches that the kernels work on at once.
constexpr unsigned n_lanes = 8;

/**
 * One number for each cell of a batch. dealii::VectorizedArray cannot serve, because its width is
 * fixed when deal.II is configured, and is 1 in distribution packages.
 *
 * The arithmetic and the copies are written on the compiler's vector type. With plain loops GCC
 * leaves many of them scalar.
 *
 * A result of this type, or an array of them, must be used: GCC 12 does not align the place of one
 * that is discarded.
 */
struct [[nodiscard]] alignas(64) Lanes
{
  using Half = double __attribute__((vector_size(32)));

  Lanes() = default;
  Lanes(const double value)
  {
    const Half all = {value, value, value, value};
    half(0) = all;
    half(1) = all;
  }
  Lanes(const Lanes &other) = default;
  ~Lanes() = default;
  Lanes &operator=(const Lanes &other) // NOLINT(bugprone-unhandled-self-assignment)
  {
    half(0) = other.half(0);
    half(1) = other.half(1);
    return *this;
  }

  double &operator[](const unsigned lane) { return values[lane]; }
  double operator[](const unsigned lane) const { return values[lane]; }
  Half &half(const unsigned i) { return reinterpret_cast<Half *>(this)[i]; }
  const Half &half(const unsigned i) const { return reinterpret_cast<const Half *>(this)[i]; }

  std::array<double, n_lanes> values;
};

using LaneVector = std::vector<Lanes>;

template <typename Operation>
inline Lanes lanewise(const Lanes &a, const Lanes &b, const Operation &operation)
{
  Lanes result;
#pragma GCC unroll 8
  for (unsigned l = 0; l < n_lanes; ++l)
    result[l] = operation(a[l], b[l]);
  return result;
}

inline Lanes operator+(const Lanes &a, const Lanes &b)
{
  Lanes result;
  result.half(0) = a.half(0) + b.half(0);
  result.half(1) = a.half(1) + b.half(1);
  return result;
}

inline Lanes operator-(const Lanes &a, const Lanes &b)
{
  Lanes result;
  result.half(0) = a.half(0) - b.half(0);
  result.half(1) = a.half(1) - b.half(1);
  return result;
}

inline Lanes operator*(const Lanes &a, const Lanes &b)
{
  Lanes result;
  result.half(0) = a.half(0) * b.half(0);
  result.half(1) = a.half(1) * b.half(1);
  return result;
}

inline Lanes operator/(const Lanes &a, const Lanes &b)
{
  Lanes result;
  result.half(0) = a.half(0) / b.half(0);
  result.half(1) = a.half(1) / b.half(1);
  return result;
}

inline Lanes min(const Lanes &a, const Lanes &b)
{
  Lanes result;
  result.half(0) = a.half(0) < b.half(0) ? a.half(0) : b.half(0);
  result.half(1) = a.half(1) < b.half(1) ? a.half(1) : b.half(1);
  return result;
}

inline Lanes max(const Lanes &a, const Lanes &b)
{
  Lanes result;
  result.half(0) = a.half(0) > b.half(0) ? a.half(0) : b.half(0);
  result.half(1) = a.half(1) > b.half(1) ? a.half(1) : b.half(1);
  return result;
}

/// One where a < b, and else zero.
inline Lanes is_less(const Lanes &a, const Lanes &b)
{
  const Lanes yes = 1., no = 0.;
  Lanes result;
  result.half(0) = a.half(0) < b.half(0) ? yes.half(0) : no.half(0);
  result.half(1) = a.half(1) < b.half(1) ? yes.half(1) : no.half(1);
  return result;
}

inline Lanes abs(const Lanes &a)
{
  return max(a, 0. - a);
}

inline Lanes sqrt(const Lanes &a)
{
  return lanewise(a, a, [](const double x, double) { return std::sqrt(x); });
}

inline Lanes &operator+=(Lanes &a, const Lanes &b)
{
  return a = a + b;
}
inline Lanes &operator-=(Lanes &a, const Lanes &b)
{
  return a = a - b;
}
inline Lanes &operator*=(Lanes &a, const Lanes &b)
{
  return a = a * b;
}

inline Lanes dot(const Lanes *a, const Lanes *b, const unsigned size)
{
  Lanes sum = 0.;
  for (unsigned i = 0; i < size; ++i)
    sum += a[i] * b[i];
  return sum;
}

inline double sum_of_lanes(const Lanes &a)
{
  const Lanes::Half sum = a.half(0) + a.half(1);
  return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

inline bool is_zero(const Lanes &a)
{
  return a.values == Lanes(0.).values;
}

/// a / b, or zero where b is not positive.
template <typename Number>
Number quotient(const Number &a, const Number &b)
{
  if constexpr (std::is_same_v<Number, Lanes>)
    return lanewise(a, b, quotient<double>);
  else
    return b > 0. ? a / b : 0.;
}

/// Differences from the first value keep a large offset out of the rounding error of derivatives.
inline void subtract_first(Lanes *values, const unsigned size)
{
  for (unsigned i = size; i-- > 0;)
    values[i] -= values[0];
}

inline Lanes norm(const Lanes *a, const unsigned size)
{
  return sqrt(dot(a, a, size));
}
} // namespace hypercircle::internal

#endif
