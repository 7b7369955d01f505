#ifndef HYPERCIRCLE_ALGEBRA_SMALL_MATRIX_H
#define HYPERCIRCLE_ALGEBRA_SMALL_MATRIX_H

#include <array>
#include <cmath>

namespace hypercircle::internal
{
/// A matrix in space, of numbers or of Lanes. In 2D the last row and column are unused.
template <typename Number>
using SmallMatrix = std::array<std::array<Number, 3>, 3>;

/// A point or a direction. In 2D the last entry is zero.
using Coordinates = std::array<double, 3>;

constexpr Coordinates operator+(const Coordinates &a, const Coordinates &b)
{
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}

constexpr Coordinates operator-(const Coordinates &a, const Coordinates &b)
{
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

constexpr Coordinates operator*(const double t, const Coordinates &a)
{
  return {t * a[0], t * a[1], t * a[2]};
}

constexpr double dot(const Coordinates &a, const Coordinates &b)
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

constexpr Coordinates cross(const Coordinates &a, const Coordinates &b)
{
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

constexpr Coordinates operator*(const SmallMatrix<double> &a, const Coordinates &x)
{
  return {dot(a[0], x), dot(a[1], x), dot(a[2], x)};
}

inline double length(const Coordinates &x)
{
  return std::sqrt(dot(x, x));
}

/// Sets @p inverse and returns the determinant.
template <typename Number>
inline Number invert(const unsigned dim, const SmallMatrix<Number> &a, SmallMatrix<Number> &inverse)
{
  if (dim == 2)
  {
    const Number determinant = a[0][0] * a[1][1] - a[0][1] * a[1][0];
    const Number factor = 1. / determinant;
    inverse[0][0] = a[1][1] * factor;
    inverse[0][1] = 0. - a[0][1] * factor;
    inverse[1][0] = 0. - a[1][0] * factor;
    inverse[1][1] = a[0][0] * factor;
    return determinant;
  }
  const auto cofactor = [&](const unsigned i, const unsigned j)
  {
    return a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3] -
           a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3];
  };
  const std::array<Number, 3> first = {cofactor(0, 0), cofactor(0, 1), cofactor(0, 2)};
  const Number determinant = a[0][0] * first[0] + a[0][1] * first[1] + a[0][2] * first[2];
  const Number factor = 1. / determinant;
#pragma GCC unroll 3
  for (unsigned i = 0; i < 3; ++i)
#pragma GCC unroll 3
    for (unsigned j = 0; j < 3; ++j)
      inverse[j][i] = (i == 0 ? first[j] : cofactor(i, j)) * factor;
  return determinant;
}
} // namespace hypercircle::internal

#endif
