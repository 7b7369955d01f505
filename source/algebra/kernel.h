#ifndef HYPERCIRCLE_ALGEBRA_KERNEL_H
#define HYPERCIRCLE_ALGEBRA_KERNEL_H

#include "algebra/lanes.h"
#include "algebra/small_matrix.h"

#include <cstddef>

namespace hypercircle::internal
{
using LaneMatrix = SmallMatrix<Lanes>;

/// What a kernel does with its result.
enum class Write
{
  assign,
  add,
  subtract
};

/// A matrix, a block of one, or its transpose.
struct MatrixView
{
  const double *data;
  unsigned rows;
  unsigned columns;
  std::size_t row_stride;
  std::size_t column_stride;

  MatrixView transpose() const { return {data, columns, rows, column_stride, row_stride}; }
};

/**
 * out[o][r][i] = sum over c of a(r, c) in[o][c][i], for o < outer and i < inner.
 *
 * This one kernel does the matrix products and the sum factorisation of all estimators. It uses
 * AVX2 or AVX-512 where the processor has them, whatever the compiler flags.
 */
void multiply(const MatrixView &a, const Lanes *in, Lanes *out, Write write = Write::assign,
              unsigned inner = 1, unsigned outer = 1);

/// out = A in, or A^T in, at each of n points. The two may be the same array.
template <unsigned dim, bool transposed = false>
HYPERCIRCLE_VECTORIZED void transform(const LaneMatrix *matrices, const std::size_t step,
                                      const std::size_t n, const Lanes *in, Lanes *out)
{
  for (std::size_t q = 0; q < n; ++q)
  {
    const LaneMatrix &a = matrices[step * q];
    std::array<Lanes, dim> result;
    for (unsigned i = 0; i < dim; ++i)
    {
      result[i] = (transposed ? a[0][i] : a[i][0]) * in[q];
      for (unsigned j = 1; j < dim; ++j)
        result[i] += (transposed ? a[j][i] : a[i][j]) * in[j * n + q];
    }
    for (unsigned i = 0; i < dim; ++i)
      out[i * n + q] = result[i];
  }
}

/// Overwrites the lower triangle of a symmetric n x n matrix in each lane with its Cholesky factor,
/// whose diagonal is inverted. An unknown that the earlier ones determine to rounding is left out.
void factorize_lanes(unsigned n, Lanes *a);

/// Overwrites the right-hand side with the solution.
void solve_lanes(unsigned n, const Lanes *factor, Lanes *x);
} // namespace hypercircle::internal

#endif
