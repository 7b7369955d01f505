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

/// The least of n values in each lane. If one is not finite, it is NaN.
Lanes least_of(const Lanes *values, std::size_t n);

/// Reads so many numbers from a row for each lane.
void gather_lanes(const std::array<const double *, n_lanes> &rows, std::size_t count, Lanes *out);

/// Assigns or adds the first lanes to their rows, which may coincide.
void scatter_lanes(const Lanes *in, std::size_t count, const std::array<double *, n_lanes> &rows,
                   unsigned n_rows, Write write);

/// Entry i of A v, or of A^T v, for a vector whose entries stand @p stride apart.
template <unsigned dim, bool transposed>
inline Lanes row_times(const LaneMatrix &a, const unsigned i, const Lanes *v,
                       const std::size_t stride)
{
  Lanes sum = (transposed ? a[0][i] : a[i][0]) * v[0];
#pragma GCC unroll 2
  for (unsigned j = 1; j < dim; ++j)
    sum += (transposed ? a[j][i] : a[i][j]) * v[j * stride];
  return sum;
}

/// out = A in, or A^T in, at each of n points. The two may be the same array.
template <unsigned dim, bool transposed = false>
HYPERCIRCLE_VECTORIZED void transform(const LaneMatrix *matrices, const std::size_t step,
                                      const std::size_t n, const Lanes *in, Lanes *out)
{
  for (std::size_t q = 0; q < n; ++q)
  {
    std::array<Lanes, dim> result;
#pragma GCC unroll 3
    for (unsigned i = 0; i < dim; ++i)
      result[i] = row_times<dim, transposed>(matrices[step * q], i, in + q, n);
#pragma GCC unroll 3
    for (unsigned i = 0; i < dim; ++i)
      out[i * n + q] = result[i];
  }
}

/// Overwrites the lower triangle of a symmetric n x n matrix in each lane with its Cholesky factor,
/// whose diagonal is inverted. An unknown that the earlier ones determine to rounding is left out.
void factorize_lanes(unsigned n, Lanes *a);

/// Overwrites the right-hand side with the solution.
void solve_lanes(unsigned n, const Lanes *factor, Lanes *x);

/// Takes the lower triangle of a symmetric n x n matrix A in each lane, followed by a row b.
/// Overwrites them with minus the inverse of A, and with the solution of A x = b. It does not
/// pivot, and n must be a multiple of 3.
void sweep_lanes(unsigned n, Lanes *a);
} // namespace hypercircle::internal

#endif
