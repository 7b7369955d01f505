#include "integration/enclosure/cut_box.h"

#include "reference/cell_kind.h"

#include <algorithm>
#include <bitset>
#include <vector>

namespace hypercircle::internal
{
namespace
{
/// Covers the digits that share_above() loses, since no slope is below this share of their sum.
constexpr double least_slope = 1e-4;
constexpr double share_rounding = 1e-7;

/// The share of the cube [-1, 1]^n on which the affine function with these positive slopes is above
/// zero. Each corner adds or takes away the simplex that it cuts off.
double share_above(const double value_at_centre, const std::vector<double> &slopes)
{
  if (value_at_centre > 0.)
    return 1. - share_above(-value_at_centre, slopes);
  double sum = 0.;
  for (unsigned corner = 0; corner < 1U << slopes.size(); ++corner)
  {
    double value = value_at_centre;
    for (unsigned d = 0; d < slopes.size(); ++d)
      value += bit(corner, d) == 1 ? -slopes[d] : slopes[d];
    double volume = value > 0. ? 1. : 0.;
    for (unsigned d = 0; d < slopes.size(); ++d)
      volume *= (bit(corner, d) == 1 ? -value : value) / (2. * slopes[d] * (d + 1.));
    sum += volume;
  }
  return sum;
}
} // namespace

std::optional<unsigned> CutBox::steepest_direction() const
{
  Coordinates changes{};
  for (unsigned d = 0; d < 3; ++d)
    for (unsigned corner = 0; corner < n_lanes; ++corner)
      changes[d] += std::abs(levels[corner] - levels[corner ^ 1U << d]) / n_lanes;
  // Among equals, rounding must not decide.
  unsigned steepest = 0;
  for (unsigned d = 1; d < 3; ++d)
    steepest = changes[d] > 1.001 * changes[steepest] ? d : steepest;
  return changes[steepest] > 16. * margin ? std::optional(steepest) : std::nullopt;
}

std::array<double, 2> CutBox::mean(const double ratio) const
{
  // The coefficient of the monomial whose exponents are the bits of the index.
  std::array<double, n_lanes> coefficients{};
  for (unsigned k = 0; k < n_lanes; ++k)
    for (unsigned corner = 0; corner < n_lanes; ++corner)
      coefficients[k] +=
          (std::bitset<3>(k & ~corner).count() % 2 == 0 ? 1. : -1.) * levels[corner] / n_lanes;

  const double all_slopes =
      std::abs(coefficients[1]) + std::abs(coefficients[2]) + std::abs(coefficients[4]);
  std::vector<double> slopes;
  double rest = margin;
  for (unsigned k = 1; k < n_lanes; ++k)
    if (const double size = std::abs(coefficients[k]);
        std::bitset<3>(k).count() == 1 && size > least_slope * all_slopes)
      slopes.push_back(size);
    else
      rest += size;

  std::array<double, 2> shares = {0., 1.}; // Of the positive side.
  if (!slopes.empty() && std::isfinite(rest + ratio))
  {
    const double low = std::max(0., share_above(coefficients[0] - rest, slopes) - share_rounding);
    const double high = std::min(1., share_above(coefficients[0] + rest, slopes) + share_rounding);
    shares = {low / (low + ratio * (1. - low)), ratio * high / (ratio * high + 1. - high)};
  }
  const auto mixed = [&](const unsigned end, const unsigned i)
  { return (1. - shares[i]) * sides[0][end] + shares[i] * sides[1][end]; };
  return {std::min(mixed(0, 0), mixed(0, 1)), std::max(mixed(1, 0), mixed(1, 1))};
}
} // namespace hypercircle::internal
