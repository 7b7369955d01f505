#include "algebra/kernel.h"

namespace hypercircle::internal
{
namespace
{
using Pack2 = double __attribute__((vector_size(16), may_alias));
using Pack4 = double __attribute__((vector_size(32), may_alias));
using Pack8 = double __attribute__((vector_size(64), may_alias));

/// Computes @p n_rows results, whose sums all stay in registers.
template <typename Pack, unsigned n_rows>
[[gnu::always_inline]] inline void multiply_rows(const MatrixView &a, const unsigned first_row,
                                                 const Lanes *in, Lanes *out, const Write write,
                                                 const std::size_t stride)
{
  constexpr unsigned n_packs = sizeof(Lanes) / sizeof(Pack);
  std::array<std::array<Pack, n_packs>, n_rows> sums{};
  const double *column = a.data + first_row * a.row_stride;
  for (unsigned c = 0; c < a.columns; ++c, column += a.column_stride, in += stride)
  {
    const auto *x = reinterpret_cast<const Pack *>(in);
#pragma GCC unroll 8
    for (unsigned r = 0; r < n_rows; ++r)
#pragma GCC unroll 4
      for (unsigned k = 0; k < n_packs; ++k)
        sums[r][k] += column[r * a.row_stride] * x[k];
  }
#pragma GCC unroll 8
  for (unsigned r = 0; r < n_rows; ++r)
  {
    auto *y = reinterpret_cast<Pack *>(out + (first_row + r) * stride);
#pragma GCC unroll 4
    for (unsigned k = 0; k < n_packs; ++k)
      if (write == Write::assign)
        y[k] = sums[r][k];
      else if (write == Write::add)
        y[k] += sums[r][k];
      else
        y[k] -= sums[r][k];
  }
}

template <typename Pack, unsigned block>
[[gnu::always_inline]] inline void multiply_with(const MatrixView a, const Lanes *in, Lanes *out,
                                                 const Write write, const std::size_t inner,
                                                 const std::size_t outer)
{
  for (std::size_t o = 0; o < outer; ++o)
    for (std::size_t i = 0; i < inner; ++i)
    {
      const Lanes *x = in + o * a.columns * inner + i;
      Lanes *y = out + o * a.rows * inner + i;
      unsigned r = 0;
      for (; r + block <= a.rows; r += block)
        multiply_rows<Pack, block>(a, r, x, y, write, inner);
      if (block > 4 && a.rows - r >= 4)
      {
        multiply_rows<Pack, 4>(a, r, x, y, write, inner);
        r += 4;
      }
      if (a.rows - r == 3)
        multiply_rows<Pack, 3>(a, r, x, y, write, inner);
      else if (a.rows - r == 2)
        multiply_rows<Pack, 2>(a, r, x, y, write, inner);
      else if (a.rows - r == 1)
        multiply_rows<Pack, 1>(a, r, x, y, write, inner);
    }
}

#ifdef __x86_64__
[[gnu::target("avx2,fma")]] void multiply_avx2(const MatrixView &a, const Lanes *in, Lanes *out,
                                               const Write write, const unsigned inner,
                                               const unsigned outer)
{
  multiply_with<Pack4, 4>(a, in, out, write, inner, outer);
}

[[gnu::target("avx512f")]] void multiply_avx512(const MatrixView &a, const Lanes *in, Lanes *out,
                                                const Write write, const unsigned inner,
                                                const unsigned outer)
{
  multiply_with<Pack8, 8>(a, in, out, write, inner, outer);
}
#endif
} // namespace

void multiply(const MatrixView &a, const Lanes *in, Lanes *out, const Write write,
              const unsigned inner, const unsigned outer)
{
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f"))
    multiply_avx512(a, in, out, write, inner, outer);
  else if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    multiply_avx2(a, in, out, write, inner, outer);
  else
#endif
    multiply_with<Pack2, 2>(a, in, out, write, inner, outer);
}

HYPERCIRCLE_VECTORIZED void factorize_lanes(const unsigned n, Lanes *a)
{
  for (std::size_t i = 0; i < n; ++i)
  {
    Lanes *row = a + i * n;
    for (std::size_t j = 0; j < i; ++j)
      row[j] = (row[j] - dot(row, a + j * n, j)) * a[j * n + j];
    row[i] = lanewise(row[i] - dot(row, row, i), 1e-14 * row[i],
                      [](const double pivot, const double noise)
                      { return pivot > noise ? 1. / std::sqrt(pivot) : 0.; });
  }
}

HYPERCIRCLE_VECTORIZED void solve_lanes(const unsigned n, const Lanes *factor, Lanes *x)
{
  for (std::size_t i = 0; i < n; ++i)
    x[i] = (x[i] - dot(factor + i * n, x, i)) * factor[i * n + i];
  for (std::size_t i = n; i-- > 0;)
  {
    const Lanes value = x[i] *= factor[i * n + i];
    for (std::size_t j = 0; j < i; ++j)
      x[j] -= factor[i * n + j] * value;
  }
}
} // namespace hypercircle::internal
