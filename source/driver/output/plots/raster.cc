#include "driver/output/plots/raster.h"

#include "core/parallel/communicator.h"

#include <algorithm>
#include <cmath>

namespace hypercircle::driver
{
using internal::operator+, internal::operator-, internal::operator*;

namespace
{
/// The most pixels of a picture, and those of its rim.
constexpr double most_columns = 1080., most_rows = 780., rim = 3.;
/// A box is stretched until its second longest side is this share of its longest.
constexpr double least_aspect = 0.2;
} // namespace

View::View(const unsigned dim, const Coordinates &low, const Coordinates &high, const bool behind)
    : dim(dim), low(low), high(high), axes{{{1., 0., 0.}, {0., -1., 0.}, {0., 0., 1.}}}
{
  if (dim == 3)
  {
    axes[2] = (behind ? 1. : -1.) * Coordinates{0.48, -0.64, 0.6};
    axes[0] = (1. / 0.8) * internal::cross(axes[2], {0., 0., 1.});
    axes[1] = internal::cross(axes[2], axes[0]);
  }
  Coordinates sides = high - low;
  std::sort(sides.begin(), sides.end());
  for (unsigned d = 0; d < dim; ++d)
    if (high[d] - low[d] < sides[2] && sides[1] < 0.5 * least_aspect * sides[2])
      stretch[d] = std::round(least_aspect * sides[2] / sides[1]);

  Coordinates sizes{};
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned d = 0; d < dim; ++d)
    {
      axes[i][d] *= stretch[d];
      sizes[i] += std::abs(axes[i][d]) * (high[d] - low[d]);
    }
  const double scale = std::min(most_columns / sizes[0], most_rows / sizes[1]);
  width = std::lround(scale * sizes[0] + 2. * rim);
  height = std::lround(scale * sizes[1] + 2. * rim);
  for (Coordinates &axis : axes)
    axis = scale * axis;
  origin = {width / 2., height / 2., 0.};
}

Coordinates View::operator()(const Coordinates &x) const
{
  return origin + axes * (x - 0.5 * (low + high));
}

void Raster::merge(const std::size_t pixel, const Sample &sample)
{
  if (Sample &old = samples[pixel];
      std::tie(sample.depth, sample.tile) < std::tie(old.depth, old.tile))
    old = sample;
}

void Raster::draw(const std::array<Coordinates, 3> &corners, const std::array<Values, 3> &values,
                  const std::uint32_t material, const std::uint32_t tile)
{
  const Coordinates normal = internal::cross(corners[1] - corners[0], corners[2] - corners[0]);
  if (!std::isnormal(normal[2]))
    return;
  // The centres of the pixels have whole numbers.
  const auto range = [&](const unsigned d, const unsigned size)
  {
    const auto [least, greatest] = std::minmax({corners[0][d], corners[1][d], corners[2][d]});
    return std::pair<std::size_t, std::size_t>(
        std::clamp(std::ceil(least - 1e-6), 0., 1. * size),
        std::clamp(std::floor(greatest + 1.000001), 0., 1. * size));
  };
  const auto [left, right] = range(0, view.width);
  const auto [top, bottom] = range(1, view.height);
  const auto light = static_cast<float>(std::abs(normal[2]) / internal::length(normal));
  for (std::size_t row = top; row < bottom; ++row)
    for (std::size_t column = left; column < right; ++column)
    {
      Sample sample{0.F, {}, light, material, tile};
      bool is_inside = true;
      for (unsigned i = 0; i < 3 && is_inside; ++i)
      {
        const Coordinates &a = corners[(i + 1) % 3];
        const Coordinates &b = corners[(i + 2) % 3];
        const auto weight =
            static_cast<float>(((b[0] - a[0]) * (static_cast<double>(row) - a[1]) -
                                (b[1] - a[1]) * (static_cast<double>(column) - a[0])) /
                               normal[2]);
        is_inside = weight >= -1e-6F;
        sample.depth += weight * static_cast<float>(corners[i][2]);
        for (unsigned k = 0; k < sample.values.size(); ++k)
          sample.values[k] += weight * values[i][k];
      }
      if (is_inside)
        merge(row * view.width + column, sample);
    }
}

void Raster::gather()
{
  const internal::Communicator ranks(MPI_COMM_WORLD);
  internal::Messages messages;
  for (std::size_t pixel = 0; pixel < samples.size() && ranks.rank() > 0; ++pixel)
    if (!samples[pixel].is_empty())
    {
      messages[0].write(pixel);
      messages[0].write(samples[pixel]);
    }
  for (auto &[rank, message] : ranks.exchange(std::move(messages)))
    while (!message.at_end())
    {
      const auto pixel = message.read<std::size_t>();
      merge(pixel, message.read<Sample>());
    }
}

bool Raster::is_on_edge(const std::size_t pixel, const bool with_tiles) const
{
  const Sample &own = samples[pixel];
  for (const std::size_t next : {pixel + 1, pixel + view.width})
  {
    const Sample &other = next < samples.size() ? samples[next] : own;
    if (own.is_empty() || other.is_empty()
            ? own.is_empty() != other.is_empty()
            : own.material != other.material || (with_tiles && own.tile != other.tile) ||
                  std::abs(own.light - other.light) > 0.12F ||
                  std::abs(own.depth - other.depth) * std::min(own.light, other.light) > 4.F)
      return true;
  }
  return false;
}
} // namespace hypercircle::driver
