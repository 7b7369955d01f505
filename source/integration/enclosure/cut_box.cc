#include "integration/enclosure/cut_box.h"

#include <algorithm>
#include <bitset>
#include <limits>

namespace hypercircle::internal
{
namespace
{
/// Where offset + |slope| x vanishes, or the end of [-1, 1] that is nearest to that.
inline Lanes crossing(const Lanes &offset, const double slope)
{
  const double size = std::max(std::abs(slope), std::numeric_limits<double>::min());
  return min(max(0. - offset, -size), size) / size;
}
} // namespace

CutBox::CutBox(const Lanes &levels, const double distance) : margin(distance), curvature(distance)
{
  for (unsigned k = 0; k < n_lanes; ++k)
  {
    // The coefficient of the monomial whose exponents are the bits of k.
    double coefficient = 0.;
    for (unsigned corner = 0; corner < n_lanes; ++corner)
      coefficient += (std::bitset<3>(k & ~corner).count() % 2 == 0 ? 1. : -1.) * levels[corner];
    coefficient /= n_lanes;
    const bool is_affine = std::bitset<3>(k).count() <= 1;
    if (is_affine)
      (k == 0 ? offset : slopes[k / 2]) = coefficient;
    // The planes are integrated over with the digits of a double.
    margin += (is_affine ? 4e-15 : 1.) * std::abs(coefficient);
  }
}

double CutBox::open_share() const
{
  const double steepest = std::max({std::abs(slopes[0]), std::abs(slopes[1]), std::abs(slopes[2])});
  return margin < steepest ? margin / steepest : 1.;
}

std::optional<unsigned> CutBox::steepest_direction() const
{
  // Among equals, rounding must not decide.
  unsigned steepest = 0;
  for (unsigned d = 1; d < 3; ++d)
    steepest = std::abs(slopes[d]) > 1.001 * std::abs(slopes[steepest]) ? d : steepest;
  return std::abs(slopes[steepest]) > 8. * curvature ? std::optional(steepest) : std::nullopt;
}

// Each inner integral adds n to the degree in the next direction.
CutIntegrator::CutIntegrator(const unsigned dim, const unsigned n)
    : dim(dim), n(n), weights(n + 1), growths(n + 1), across_square(LineRule::gauss(n)),
      across_cube(LineRule::gauss((3 * n + 1) / 2)), line(n + 1), values(n + 1),
      square(std::size_t{n} * n)
{
  for (unsigned k = 1; k <= n; ++k)
  {
    weights[k] = 1. / std::sqrt(4. * k * k - 1.);
    growths[k] = 1. / (k * weights[k]);
  }
}

inline void CutIntegrator::evaluate(const Lanes &x, Lanes *out) const
{
  out[0] = 1.;
  out[1] = growths[1] * x;
  for (unsigned k = 2; k <= n; ++k)
    out[k] = growths[k] * x * out[k - 1] - growths[k] * (k - 1.) * weights[k - 1] * out[k - 2];
}

// There must be room for one more mode.
inline void CutIntegrator::integrate_lines(const Lanes &offsets, const double slope,
                                           Lanes *modes) const
{
  const double sign = std::copysign(1., slope);
  const Lanes x = crossing(offsets, slope);
  evaluate(sign * x, modes);
  Lanes before = modes[0];
  modes[0] = 0.5 - 0.5 * x;
  for (unsigned k = 1; k < n; ++k)
  {
    const Lanes mode = 0.5 * sign * (weights[k] * before - weights[k + 1] * modes[k + 1]);
    before = modes[k];
    modes[k] = mode;
  }
}

// Between two heights the plane crosses the lines of a square. Beyond them it leaves each whole.
inline void CutIntegrator::integrate_squares(const Lanes &offsets, const Coordinates &slopes)
{
  const double reach = std::abs(slopes[0]);
  std::fill(square.begin(), square.end(), Lanes(0.));
  integrate_lines(offsets - reach, slopes[1], line.data());
  for (std::size_t j = 0; j < n; ++j)
    square[j * n] = line[j];
  const Lanes start = crossing(offsets + reach, slopes[1]);
  const Lanes width = crossing(offsets - reach, slopes[1]) - start;
  for (std::size_t q = 0; q < n; ++q)
  {
    const Lanes y = std::copysign(1., slopes[1]) * (start + across_square.points[q] * width);
    integrate_lines(offsets + slopes[1] * y, slopes[0], line.data());
    evaluate(y, values.data());
    for (std::size_t j = 0; j < n; ++j)
    {
      const Lanes factor = 0.5 * across_square.weights[q] * width * values[j];
      for (std::size_t i = 0; i < n; ++i)
        square[j * n + i] += factor * line[i];
    }
  }
}

// The modes on a square are polynomials of its height, between the heights at which the plane meets
// an edge.
inline void CutIntegrator::integrate_cube(const double offset, const Coordinates &slopes,
                                          LaneVector &modes)
{
  const double far = std::abs(slopes[0]) + std::abs(slopes[1]);
  const double near = std::abs(std::abs(slopes[0]) - std::abs(slopes[1]));
  Lanes levels = offset;
  levels.half(0) += Lanes::Half{far, near, -near, -far};
  const Lanes heights = crossing(levels, slopes[2]);
  slices.clear();
  for (unsigned i = 0; i < 3; ++i)
    if (const double width = heights[i + 1] - heights[i]; width > 0.)
      for (std::size_t q = 0; q < across_cube.points.size(); ++q)
        slices.push_back(
            {heights[i] + width * across_cube.points[q], 0.5 * width * across_cube.weights[q]});

  const std::size_t width = (square.size() + n_lanes - 1) / n_lanes;
  of_slices.resize(std::max(of_slices.size(), slices.size() * width));
  factors.resize(slices.size() * n);
  for (std::size_t first = 0; first < slices.size(); first += n_lanes)
  {
    const unsigned count = std::min<std::size_t>(n_lanes, slices.size() - first);
    Lanes z = 0.;
    for (unsigned l = 0; l < count; ++l)
      z[l] = std::copysign(1., slopes[2]) * slices[first + l][0];
    integrate_squares(offset + slopes[2] * z, slopes);
    evaluate(z, values.data());
    std::array<double *, n_lanes> rows{};
    for (unsigned l = 0; l < count; ++l)
    {
      rows[l] = reinterpret_cast<double *>(&of_slices[(first + l) * width]);
      for (std::size_t k = 0; k < n; ++k)
        factors[(first + l) * n + k] = slices[first + l][1] * values[k][l];
    }
    scatter_lanes(square.data(), square.size(), rows, count, Write::assign);
  }
  modes.resize(n * width);
  multiply({factors.data(), n, static_cast<unsigned>(slices.size()), 1, n}, of_slices.data(),
           modes.data(), Write::assign, width);
  integrate_lines(offset - far, slopes[2], line.data());
  for (std::size_t k = 0; k < n; ++k)
    modes[k * width][0] += line[k][0];
}

HYPERCIRCLE_VECTORIZED void CutIntegrator::project(const CutBox &cut, LaneVector &modes)
{
  modes.resize(power(n, dim));
  Lanes *out = modes.data();
  const auto append = [&](const double above_first, const double above_second)
  {
    out->half(0) = Lanes::Half{-above_first, above_first - above_second, above_second, 0.};
    out++->half(1) = Lanes::Half{};
  };
  Lanes offsets = cut.offset - cut.margin;
  offsets[0] = cut.offset + cut.margin;
  if (dim == 3)
  {
    for (unsigned plane = 0; plane < 2; ++plane)
      integrate_cube(offsets[plane], cut.slopes, cubes[plane]);
    for (std::size_t first = 0; first < cubes[0].size(); first += cubes[0].size() / n)
      for (std::size_t i = 0; i < square.size(); ++i)
        append(cubes[0][first + i / n_lanes][i % n_lanes],
               cubes[1][first + i / n_lanes][i % n_lanes]);
  }
  else
  {
    if (dim == 2)
      integrate_squares(offsets, cut.slopes);
    else
      integrate_lines(offsets, cut.slopes[0], line.data());
    for (std::size_t i = 0; i < modes.size(); ++i)
      append((dim == 2 ? square : line)[i][0], (dim == 2 ? square : line)[i][1]);
  }
  modes[0][0] += 1.;
}
} // namespace hypercircle::internal
