#include "algebra/lane_cholesky.h"

namespace hypercircle::internal
{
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
