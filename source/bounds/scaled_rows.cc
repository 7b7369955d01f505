#include "bounds/scaled_rows.h"

#include "integration/points/mapped_points.h"

namespace hypercircle::internal
{
namespace
{
double power_of_four(const double size)
{
  return std::exp2(2. * std::clamp(std::round(std::log2(size) / 2.), -500., 500.));
}

/// The coefficient in some cell, or 1 if that is of fair size.
double coefficient_scale(const Mesh &mesh, const Datum &coefficient)
{
  std::array<double, 9> values{};
  mesh.ranks.collectively(
      [&]
      {
        if (mesh.n_owned == 0)
          return;
        MappedPoints point(mesh, Rule::at(mesh.kind, {{0.21, 0.27, mesh.dim() == 3 ? 0.31 : 0.}}));
        point.locate(batches({0})[0]);
        coefficient.evaluate(point.location(0, 0), values.data());
      });
  const double size = mesh.ranks.max(std::isfinite(values[0]) ? values[0] : 0.);
  return size > 0. && std::abs(std::log2(size)) > 100. ? power_of_four(size) : 1.;
}

double largest_value(const std::vector<Row> &rows)
{
  double result = 0.;
  for (const Row &row : rows)
    result = std::max(result, row.solution.largest_value);
  return result;
}
} // namespace

ScaledRows::ScaledRows(const Mesh &mesh, Read reader) : ScaledRows(Scales(), std::move(reader))
{
  scales.coefficient = coefficient_scale(mesh, rows[0].problem.coefficient);
  if (const double size = largest_value(rows); size > 0x1p200)
    scales.solution = power_of_four(size);
  if (scales.coefficient != 1. || scales.solution != 1.)
    rows = read(scales);
}

std::optional<ScaledRows> ScaledRows::rescaled_for(const Bound &bound) const
{
  const double size = std::max(bound.size, largest_value(rows));
  const bool overflows = !std::isfinite(bound.size + bound.residual);
  if (!overflows && size > 0x1p-250)
    return {};
  const double factor = overflows ? 0x1p500 : size > 0. ? std::max(size, 0x1p-900) : 0x1p-600;
  return ScaledRows({scales.coefficient, power_of_four(scales.solution * factor)}, read);
}
} // namespace hypercircle::internal
