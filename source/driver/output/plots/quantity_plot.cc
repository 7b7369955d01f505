#include "driver/output/plots/plots.h"
#include "driver/output/plots/svg.h"
#include "driver/text.h"

namespace hypercircle::driver
{
std::string plot_quantity(const History &history, const std::string &title)
{
  const Svg::Pixel first = {150., 45.};
  const Svg::Pixel last = {710., 405.};
  std::vector<Interval> intervals(history.rows.size());
  std::transform(history.rows.begin(), history.rows.end(), intervals.begin(),
                 [](const Row &row) { return row.quantity.value(); });
  const double centre = intervals.back().midpoint();

  // The scale is linear within the last interval.
  const int finest =
      static_cast<int>(std::floor(std::log10(std::max(intervals.back().high - centre, 1e-300))));
  const auto height = [&](const double distance)
  { return std::asinh(distance / std::pow(10., finest)); };
  double reach = height(std::pow(10., finest + 1));
  for (const Interval &interval : intervals)
    reach = std::max({reach, height(interval.high - centre), height(centre - interval.low)});
  const auto y = [&](const double distance)
  { return (first[1] + last[1]) / 2. - (last[1] - first[1]) / 2. * height(distance) / reach; };
  const auto x = [&](const std::size_t i)
  {
    return first[0] + (last[0] - first[0]) * (static_cast<double>(i) + 0.5) /
                          static_cast<double>(intervals.size());
  };

  Svg svg(740., 455., title + ": the quantity in " + show_interval(intervals.back()));
  const auto grid = [&](const double distance, const std::string &label)
  {
    svg.line({{first[0], y(distance)}, {last[0], y(distance)}}, "stroke=\"#ddd\"");
    svg.text({first[0] - 6., y(distance) + 4.}, label, "text-anchor=\"end\"");
  };
  grid(0., "last midpoint");
  const int step = 1 + static_cast<int>(reach / 20.);
  for (int k = finest + step; height(std::pow(10., k)) <= reach; k += step)
  {
    grid(std::pow(10., k), "+1e" + std::to_string(k));
    grid(-std::pow(10., k), "-1e" + std::to_string(k));
  }
  svg.line({first, {first[0], last[1]}, last}, "stroke=\"black\"");
  svg.text({(first[0] + last[0]) / 2., last[1] + 38.}, "cycle", "text-anchor=\"middle\"");

  for (std::size_t i = 0; i < intervals.size(); ++i)
  {
    svg.line({{x(i), y(intervals[i].low - centre)}, {x(i), y(intervals[i].high - centre)}},
             "stroke=\"#0072b2\" stroke-width=\"4\"");
    if (i % (1 + intervals.size() / 16) == 0)
      svg.text({x(i), last[1] + 18.}, std::to_string(history.rows[i].cycle),
               "text-anchor=\"middle\"");
  }
  if (const std::optional<double> &exact = history.exact_quantity;
      exact && std::abs(height(*exact - centre)) <= reach)
  {
    svg.line({{first[0], y(*exact - centre)}, {last[0], y(*exact - centre)}}, "stroke=\"black\"");
    svg.text({last[0], first[1] + 12.}, "black: the exact value", "text-anchor=\"end\"");
  }
  return svg.finish();
}
} // namespace hypercircle::driver
