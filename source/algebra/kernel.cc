#include "algebra/kernel.h"

#include <cstring>

namespace hypercircle::internal
{
namespace
{
using Pack2 = double __attribute__((vector_size(16), may_alias));
using Pack4 = double __attribute__((vector_size(32), may_alias));
using Pack8 = double __attribute__((vector_size(64), may_alias));

struct Quartet
{
  Pack4 values;
};

[[gnu::always_inline]] inline void transpose(std::array<Quartet, 4> &square)
{
  const auto &[a, b, c, d] = square;
#ifdef __clang__
#define HYPERCIRCLE_SHUFFLE(x, y, ...) __builtin_shufflevector(x, y, __VA_ARGS__)
#else
  using Places = long long __attribute__((vector_size(32)));
#define HYPERCIRCLE_SHUFFLE(x, y, ...) __builtin_shuffle(x, y, Places{__VA_ARGS__})
#endif
  const Pack4 even_ab = HYPERCIRCLE_SHUFFLE(a.values, b.values, 0, 4, 2, 6);
  const Pack4 odd_ab = HYPERCIRCLE_SHUFFLE(a.values, b.values, 1, 5, 3, 7);
  const Pack4 even_cd = HYPERCIRCLE_SHUFFLE(c.values, d.values, 0, 4, 2, 6);
  const Pack4 odd_cd = HYPERCIRCLE_SHUFFLE(c.values, d.values, 1, 5, 3, 7);
  square[0].values = HYPERCIRCLE_SHUFFLE(even_ab, even_cd, 0, 1, 4, 5);
  square[1].values = HYPERCIRCLE_SHUFFLE(odd_ab, odd_cd, 0, 1, 4, 5);
  square[2].values = HYPERCIRCLE_SHUFFLE(even_ab, even_cd, 2, 3, 6, 7);
  square[3].values = HYPERCIRCLE_SHUFFLE(odd_ab, odd_cd, 2, 3, 6, 7);
#undef HYPERCIRCLE_SHUFFLE
}

template <typename Pack>
[[gnu::always_inline]] inline void store(const Pack &sum, Pack &target, const Write write)
{
  if (write == Write::assign)
    target = sum;
  else if (write == Write::add)
    target += sum;
  else
    target -= sum;
}

/// For the few columns of a sum factorisation, whose input all stays in registers.
template <typename Pack, unsigned n_columns>
[[gnu::always_inline]] inline void multiply_narrow(const MatrixView a, const Lanes *in, Lanes *out,
                                                   const Write write, const std::size_t inner,
                                                   const std::size_t outer)
{
  constexpr unsigned n_packs = sizeof(Lanes) / sizeof(Pack);
  constexpr unsigned width = n_columns <= 6 && n_packs > 1 ? 2 : 1;
  const std::size_t stride = inner * n_packs;
  for (std::size_t o = 0; o < outer; ++o, in += n_columns * inner, out += a.rows * inner)
    for (std::size_t i = 0; i < stride; i += width)
    {
      std::array<std::array<Pack, width>, n_columns> x;
#pragma GCC unroll 8
      for (unsigned c = 0; c < n_columns; ++c)
#pragma GCC unroll 2
        for (unsigned k = 0; k < width; ++k)
          x[c][k] = reinterpret_cast<const Pack *>(in)[c * stride + i + k];
      const double *row = a.data;
      Pack *y = reinterpret_cast<Pack *>(out) + i;
      for (unsigned r = 0; r < a.rows; ++r, row += a.row_stride, y += stride)
      {
        std::array<Pack, width> sums;
#pragma GCC unroll 8
        for (unsigned c = 0; c < n_columns; ++c)
#pragma GCC unroll 2
          for (unsigned k = 0; k < width; ++k)
            sums[k] = c == 0 ? *row * x[0][k] : sums[k] + row[c * a.column_stride] * x[c][k];
#pragma GCC unroll 2
        for (unsigned k = 0; k < width; ++k)
          store(sums[k], y[k], write);
      }
    }
}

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
      store(sums[r][k], y[k], write);
  }
}

template <typename Pack, unsigned block, unsigned n_columns = 1>
[[gnu::always_inline]] inline void multiply_with(const MatrixView a, const Lanes *in, Lanes *out,
                                                 const Write write, const std::size_t inner,
                                                 const std::size_t outer)
{
  if constexpr (n_columns <= 8)
  {
    if (a.columns == n_columns)
      multiply_narrow<Pack, n_columns>(a, in, out, write, inner, outer);
    else
      multiply_with<Pack, block, n_columns + 1>(a, in, out, write, inner, outer);
  }
  else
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
  multiply_with<Pack4, 6>(a, in, out, write, inner, outer);
}

[[gnu::target("avx512f")]] void multiply_avx512(const MatrixView &a, const Lanes *in, Lanes *out,
                                                const Write write, const unsigned inner,
                                                const unsigned outer)
{
  multiply_with<Pack8, 8>(a, in, out, write, inner, outer);
}
#endif
} // namespace

[[gnu::noinline]] void multiply(const MatrixView &a, const Lanes *in, Lanes *out, const Write write,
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

HYPERCIRCLE_VECTORIZED Lanes least_of(const Lanes *values, const std::size_t n)
{
  Lanes least = values[0];
  Lanes zero = 0.;
  for (std::size_t i = 0; i < n; ++i)
  {
    least = min(least, values[i]);
    zero += 0. * values[i];
  }
  return least + zero;
}

HYPERCIRCLE_VECTORIZED void gather_lanes(const std::array<const double *, n_lanes> &rows,
                                         const std::size_t count, Lanes *out)
{
  for (std::size_t half = 0; half < 2; ++half)
  {
    const std::array<const double *, 4> own = {rows[4 * half], rows[4 * half + 1],
                                               rows[4 * half + 2], rows[4 * half + 3]};
    Pack4 *target = reinterpret_cast<Pack4 *>(out) + half;
    std::size_t i = 0;
    for (; i + 4 <= count; i += 4)
    {
      std::array<Quartet, 4> square;
#pragma GCC unroll 4
      for (unsigned k = 0; k < 4; ++k)
      {
        Pack4 row;
        std::memcpy(&row, own[k] + i, sizeof(row));
        square[k].values = row;
      }
      transpose(square);
#pragma GCC unroll 4
      for (unsigned k = 0; k < 4; ++k)
        target[2 * (i + k)] = square[k].values;
    }
    for (; i < count; ++i)
      target[2 * i] = Pack4{own[0][i], own[1][i], own[2][i], own[3][i]};
  }
}

HYPERCIRCLE_VECTORIZED void scatter_lanes(const Lanes *in, const std::size_t count,
                                          const std::array<double *, n_lanes> &rows,
                                          const unsigned n_rows, const Write write)
{
  const bool adds = write == Write::add;
  unsigned l = 0;
  for (; l + 4 <= n_rows; l += 4)
  {
    const std::array<double *, 4> own = {rows[l], rows[l + 1], rows[l + 2], rows[l + 3]};
    std::size_t i = 0;
    for (; i + 4 <= count; i += 4)
    {
      std::array<Quartet, 4> square;
#pragma GCC unroll 4
      for (unsigned k = 0; k < 4; ++k)
        square[k].values = reinterpret_cast<const Pack4 *>(in + i + k)[l / 4];
      transpose(square);
#pragma GCC unroll 4
      for (unsigned k = 0; k < 4; ++k)
      {
        Pack4 sum = square[k].values;
        if (Pack4 old; adds)
        {
          std::memcpy(&old, own[k] + i, sizeof(old));
          sum += old;
        }
        std::memcpy(own[k] + i, &sum, sizeof(sum));
      }
    }
    for (; i < count; ++i)
#pragma GCC unroll 4
      for (unsigned k = 0; k < 4; ++k)
        own[k][i] = adds ? own[k][i] + in[i][l + k] : in[i][l + k];
  }
  for (; l < n_rows; ++l)
    for (std::size_t i = 0; i < count; ++i)
      rows[l][i] = adds ? rows[l][i] + in[i][l] : in[i][l];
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

HYPERCIRCLE_VECTORIZED void sweep_lanes(const unsigned n, Lanes *a)
{
  // Several pivots go at once, since the matrix is too large for the first cache.
  constexpr std::size_t width = 3;
  const std::size_t size = n;
  thread_local LaneVector storage;
  storage.resize(2 * width * (size + 1));
  Lanes *columns = storage.data();
  Lanes *factors = columns + width * (size + 1);
  const auto entry = [&](const std::size_t i, const std::size_t j) -> Lanes &
  { return a[std::max(i, j) * size + std::min(i, j)]; };
  for (std::size_t k = 0; k < size; k += width)
  {
    LaneMatrix pivot;
    for (std::size_t i = 0; i <= size; ++i)
      for (std::size_t c = 0; c < width; ++c)
        columns[i * width + c] = entry(i, k + c);
    for (std::size_t i = 0; i < width; ++i)
      std::copy_n(columns + (k + i) * width, width, pivot[i].begin());
    LaneMatrix inverse;
    std::ignore = invert(width, pivot, inverse);
    for (std::size_t i = 0; i <= size; ++i)
    {
      Lanes *row = a + i * size;
      for (unsigned c = 0; c < width; ++c)
        factors[i * width + c] = row_times<width, false>(inverse, c, columns + i * width, 1);
      const std::array<Lanes, width> own = {factors[i * width], factors[i * width + 1],
                                            factors[i * width + 2]};
      const Lanes *other = columns;
      for (std::size_t j = 0; j < std::min(i + 1, size); ++j, other += width)
        row[j] = row[j] - own[0] * other[0] - own[1] * other[1] - own[2] * other[2];
    }
    for (std::size_t i = 0; i <= size; ++i)
      for (std::size_t c = 0; c < width; ++c)
        entry(i, k + c) = i - k < width ? 0. - inverse[i - k][c] : factors[i * width + c];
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
