#include "integration/enclosure/local_datum.h"

#include "core/refusal.h"

#include <numeric>
#include <sstream>

/// @file
/// The samples that resolved() asks for.

namespace hypercircle::internal
{
namespace
{
/// The points of a lattice are taken in blocks with this many in each direction.
constexpr unsigned block_size = 16;

/// The greatest of some values, with its point.
struct Extreme
{
  void include(const double candidate, const Coordinates &at)
  {
    if (!(candidate <= value) && !std::isnan(value))
      std::tie(value, point) = std::pair(candidate, at);
  }

  double value = -infinity;
  Coordinates point{};
};
} // namespace

std::array<unsigned, 3> lattice_size(const Datum &datum, const Chart &chart, const Box &box,
                                     const unsigned n)
{
  const double spacing = datum.sampling.feature_width / 2.;
  if (spacing == 0.)
    return {};
  Coordinates counts = {1., 1., 1.};
  for (unsigned d = 0; d < chart.dim(); ++d)
  {
    const double reach =
        2. * length({chart.x[0].variation(d), chart.x[1].variation(d), chart.x[2].variation(d)});
    counts[d] = std::max(1., std::ceil(box.size[d] * reach / spacing));
  }
  // The widest gap between n Gauss points is below pi / (2 n).
  if (*std::max_element(counts.begin(), counts.end()) <= 2. * n / pi)
    return {};
  if (const double total = counts[0] * counts[1] * counts[2]; total > 0x1p24)
  {
    std::ostringstream text;
    text << "To resolve features of the width " << datum.sampling.feature_width << " in the "
         << datum.name << ", one cell needs " << total
         << " samples, and the limit is 2^24. Refine the mesh, or give the datum with traced().";
    refuse(text.str());
  }
  return {static_cast<unsigned>(counts[0]), static_cast<unsigned>(counts[1]),
          static_cast<unsigned>(counts[2])};
}

void LocalDatum::search_lattice(const Box &box, const SampleTable &table,
                                std::vector<Coordinates> &points)
{
  const std::vector<LineRule> &gauss = table.gauss.lines;
  const std::array<unsigned, 3> counts = lattice_size(datum, chart, box, gauss[0].points.size());
  if (counts[0] == 0)
    return;
  evaluate(box, table.gauss_points, 0);
  const LaneVector at_gauss_points = samples;

  // The distance from the interpolant, the value, and its negative.
  std::array<Extreme, 3> extremes;
  MultiIndex first{};
  LaneVector interpolant;
  while (first[2] < counts[2])
  {
    std::vector<LineRule> lines;
    TensorProduct to_block;
    for (unsigned d = 0; d < chart.dim(); ++d)
    {
      std::vector<double> line;
      for (unsigned i = first[d]; i < std::min(first[d] + block_size, counts[d]); ++i)
        line.push_back((i + 0.5) / counts[d]);
      lines.push_back(LineRule::at(line));
      Matrix &factor = to_block.factors.emplace_back(line.size(), gauss[d].points.size());
      for (std::size_t i = 0; i < line.size(); ++i)
        std::copy_n(lagrange_values(gauss[d].points, line[i]).data(), factor.columns(),
                    &factor(i, 0));
    }
    const std::vector<Coordinates> block = Rule(lines).points();
    evaluate(box, block, 0);
    interpolant.resize(block.size());
    to_block.apply(at_gauss_points.data(), interpolant.data());
    for (std::size_t q = 0; q < block.size(); ++q)
    {
      const Lanes misfit = abs(samples[q] - interpolant[q]);
      extremes[0].include(std::accumulate(misfit.values.begin(), misfit.values.end(), 0.),
                          block[q]);
      extremes[1].include(samples[q][0], block[q]);
      extremes[2].include(-samples[q][0], block[q]);
    }
    for (unsigned d = 0; d < 3; ++d)
    {
      first[d] += block_size;
      if (first[d] < counts[d] || d == 2)
        break;
      first[d] = 0;
    }
  }
  for (const Extreme &extreme : extremes)
    points.push_back(extreme.point);
}
} // namespace hypercircle::internal
