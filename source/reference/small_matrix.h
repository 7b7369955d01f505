#ifndef HYPERCIRCLE_REFERENCE_SMALL_MATRIX_H
#define HYPERCIRCLE_REFERENCE_SMALL_MATRIX_H

#include <array>

namespace hypercircle::internal
{
/// A matrix in space, of numbers or of Lanes. In 2D the last row and column are unused.
template <typename Number>
using SmallMatrix = std::array<std::array<Number, 3>, 3>;

/// A point or a direction. In 2D the last entry is zero.
using Coordinates = std::array<double, 3>;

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
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < 3; ++j)
      inverse[j][i] = a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3] -
                      a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3];
  const Number determinant =
      a[0][0] * inverse[0][0] + a[0][1] * inverse[1][0] + a[0][2] * inverse[2][0];
  const Number factor = 1. / determinant;
  for (auto &row : inverse)
    for (Number &entry : row)
      entry *= factor;
  return determinant;
}
} // namespace hypercircle::internal

#endif
