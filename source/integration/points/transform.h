#ifndef HYPERCIRCLE_INTEGRATION_POINTS_TRANSFORM_H
#define HYPERCIRCLE_INTEGRATION_POINTS_TRANSFORM_H

#include "algebra/kernel.h"

namespace hypercircle::internal
{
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
} // namespace hypercircle::internal

#endif
