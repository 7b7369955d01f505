#ifndef HYPERCIRCLE_ALGEBRA_PACKED_MATRIX_H
#define HYPERCIRCLE_ALGEBRA_PACKED_MATRIX_H

#include "algebra/lanes.h"

namespace hypercircle::internal
{
/// The entries of a symmetric matrix on and below the diagonal stand in one list, by rows.
constexpr unsigned packed_index(const unsigned i, const unsigned j)
{
  return i < j ? packed_index(j, i) : i * (i + 1) / 2 + j;
}

/// The product of the first n rows and columns of a packed symmetric matrix with a vector.
inline void multiply_symmetric(const std::size_t n, const Lanes *a, const Lanes *in, Lanes *out)
{
  for (std::size_t i = 0; i < n; ++i)
  {
    const Lanes own = in[i];
    Lanes sum = 0.;
    for (std::size_t j = 0; j < i; ++j, ++a)
    {
      sum += *a * in[j];
      out[j] += *a * own;
    }
    out[i] = sum + *a++ * own;
  }
}

/// Subtracts C C^T from the first n rows of such a matrix. C has @p rank columns, and stands by
/// rows.
inline void subtract_products(const std::size_t n, const std::size_t rank, const Lanes *c, Lanes *a)
{
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j <= i; ++j)
      *a++ -= dot(c + i * rank, c + j * rank, rank);
}
} // namespace hypercircle::internal

#endif
