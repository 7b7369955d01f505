#include "algebra/warped_product.h"

namespace hypercircle::internal
{
namespace
{
/// The partial sums of one thread.
struct PartialSums
{
  static PartialSums &get(const std::size_t n_modes, const std::size_t m, const std::size_t n)
  {
    thread_local PartialSums sums;
    for (const auto &[vector, size] : {std::pair(&sums.modes, n_modes),
                                       {&sums.lines, m * n},
                                       {&sums.plane, n * n},
                                       {&sums.planes, m * n * n}})
      vector->resize(std::max(vector->size(), size));
    return sums;
  }

  LaneVector modes;
  LaneVector lines;  ///< For one i: by j, and then by c.
  LaneVector plane;  ///< For one i: by b, and then by c.
  LaneVector planes; ///< By c, then by b, and then by i.
};
} // namespace

std::size_t WarpedProduct::bytes() const
{
  return to_modes.bytes() + (2 * n_degrees() + 1) * factors[0][0].bytes();
}

HYPERCIRCLE_VECTORIZED void WarpedProduct::apply(const Lanes *coefficients, Lanes *values,
                                                 const Write write) const
{
  const std::size_t n = n_points();
  const std::size_t m = n_degrees();
  PartialSums &sums = PartialSums::get(to_modes.rows(), m, n);
  multiply(to_modes, coefficients, sums.modes.data());
  const Lanes *modes = sums.modes.data();
  for (unsigned part = 0; part < n_parts(); ++part, values += n * n * n)
  {
    for (std::size_t i = 0; i < m; ++i)
    {
      for (std::size_t j = 0; i + j < m; modes += m - i - j++)
        multiply(factors[2][i + j], modes, &sums.lines[j * n]);
      multiply(factors[1][i], sums.lines.data(), sums.plane.data(), Write::assign, n);
      for (std::size_t b = 0; b < n; ++b)
        for (std::size_t c = 0; c < n; ++c)
          sums.planes[(c * n + b) * m + i] = sums.plane[b * n + c];
    }
    multiply(factors[0][0], sums.planes.data(), values, write, 1, n * n);
  }
}

HYPERCIRCLE_VECTORIZED void WarpedProduct::apply_transpose(const Lanes *values, Lanes *coefficients,
                                                           const Write write) const
{
  const std::size_t n = n_points();
  const std::size_t m = n_degrees();
  PartialSums &sums = PartialSums::get(to_modes.rows(), m, n);
  Lanes *modes = sums.modes.data();
  for (unsigned part = 0; part < n_parts(); ++part, values += n * n * n)
  {
    multiply(factors[0][0].transposed_view(), values, sums.planes.data(), Write::assign, 1, n * n);
    for (std::size_t i = 0; i < m; ++i)
    {
      for (std::size_t b = 0; b < n; ++b)
        for (std::size_t c = 0; c < n; ++c)
          sums.plane[b * n + c] = sums.planes[(c * n + b) * m + i];
      multiply(factors[1][i].transposed_view(), sums.plane.data(), sums.lines.data(), Write::assign,
               n);
      for (std::size_t j = 0; i + j < m; modes += m - i - j++)
        multiply(factors[2][i + j].transposed_view(), &sums.lines[j * n], modes);
    }
  }
  multiply(to_modes.transposed_view(), sums.modes.data(), coefficients, write);
}
} // namespace hypercircle::internal
