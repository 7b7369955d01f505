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
} // namespace hypercircle::internal

#endif
