#include "driver/output/plots/plots.h"

#include "driver/output/plots/svg.h"
#include "driver/text.h"

#include <algorithm>
#include <cmath>

namespace hypercircle::driver
{
namespace
{
constexpr double left = 70.;
constexpr double right = 560.;
constexpr double top = 45.;
constexpr double bottom = 405.;

struct Series
{
  void add(const double n, const double value)
  {
    if (value > 0.)
      points.push_back({std::log10(n), std::log10(value)});
  }

  std::string name;
  std::string colour;
  std::string style;
  std::vector<Svg::Pixel> points; ///< Logarithms.
};

/// Whole decades, laid out between two pixels.
struct Axis
{
  Axis(const std::vector<Series> &all, const unsigned d, const double from, const double to)
      : from(from), to(to)
  {
    std::vector<double> values;
    for (const Series &series : all)
      for (const Svg::Pixel &point : series.points)
        values.push_back(point.at(d));
    if (values.empty())
      return;
    low = static_cast<int>(std::floor(*std::min_element(values.begin(), values.end())));
    high = std::max(low + 1,
                    static_cast<int>(std::ceil(*std::max_element(values.begin(), values.end()))));
  }

  double operator()(const double exponent) const
  {
    return from + (to - from) * (exponent - low) / (high - low);
  }
  int step() const { return 1 + (high - low) / 12; }

  double from;
  double to;
  int low = 0;
  int high = 1;
};

/// The colours of Okabe and Ito, which colour-blind readers can tell apart, and then darker ones.
constexpr std::array<const char *, 12> colours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                  "#e69f00", "#56b4e9", "#332288", "#882255",
                                                  "#117733", "#999933", "#663300", "#44aa99"};

std::vector<Series> collect(const History &history, const unsigned numerator,
                            const unsigned denominator)
{
  std::vector<Series> all;
  for (std::size_t k = 0; k < history.estimators.size(); ++k)
  {
    all.push_back(
        {history.estimators[k], colours.at(k % colours.size()), "stroke-width=\"3\"", {}});
    for (const Row &row : history.rows)
      all.back().add(static_cast<double>(row.dofs), row.results[k].value);
  }
  // The error comes last and thin, because a sharp estimate would hide it.
  if (history.has_error)
  {
    all.push_back({"error", "black", "stroke-width=\"1\"", {}});
    for (const Row &row : history.rows)
      all.back().add(static_cast<double>(row.dofs), row.error.value_or(0.));
  }
  if (history.has_velocity_error())
  {
    all.push_back(
        {"error of the velocity", "black", "stroke-width=\"1\" stroke-dasharray=\"2 2\"", {}});
    for (const Row &row : history.rows)
      all.back().add(static_cast<double>(row.dofs), row.velocity_error.value_or(0.));
  }
  if (const auto lead = all.empty() ? std::vector<Svg::Pixel>() : all[0].points;
      numerator > 0 && lead.size() > 1)
  {
    const unsigned divisor = std::gcd(numerator, denominator);
    const auto [x, y] = lead.back();
    const double start = (x + lead[0][0]) / 2.;
    all.push_back({"slope -" + std::to_string(numerator / divisor) +
                       (denominator == divisor ? "" : "/" + std::to_string(denominator / divisor)),
                   "#777",
                   "stroke-dasharray=\"6 4\"",
                   {{start, y + 0.3 + (x - start) * numerator / denominator}, {x, y + 0.3}}});
  }
  return all;
}

std::string plot_series(const std::vector<Series> &all, const std::string &title,
                        const std::string &label)
{
  const Axis x(all, 0, left, right);
  const Axis y(all, 1, bottom, top);
  Svg svg(740., std::max(455., top + 22. * static_cast<double>(all.size())), title);
  for (int k = x.low; k <= x.high; k += x.step())
  {
    svg.line({{x(k), top}, {x(k), bottom}}, "stroke=\"#ddd\"");
    svg.text({x(k), bottom + 18.}, "1e" + std::to_string(k), "text-anchor=\"middle\"");
  }
  for (int k = y.low; k <= y.high; k += y.step())
  {
    svg.line({{left, y(k)}, {right, y(k)}}, "stroke=\"#ddd\"");
    svg.text({left - 6., y(k) + 4.}, "1e" + std::to_string(k), "text-anchor=\"end\"");
  }
  svg.line({{left, top}, {left, bottom}, {right, bottom}}, "stroke=\"black\"");
  svg.text({(left + right) / 2., bottom + 38.}, "unknowns", "text-anchor=\"middle\"");
  svg.text({-(top + bottom) / 2., 20.}, label, "text-anchor=\"middle\" transform=\"rotate(-90)\"");

  double legend = top + 10.;
  for (const Series &series : all)
  {
    const std::string style = "stroke=\"" + series.colour + "\" " + series.style;
    std::vector<Svg::Pixel> pixels;
    pixels.reserve(series.points.size());
    for (const auto &[log_n, log_value] : series.points)
      pixels.push_back({x(log_n), y(log_value)});
    svg.line(pixels, style);
    for (std::size_t i = 0; i < pixels.size() && series.style.find("dash") == std::string::npos;
         ++i)
      svg.dot(pixels[i], series.colour);
    svg.line({{right + 15., legend}, {right + 43., legend}}, style);
    svg.text({right + 50., legend + 4.}, series.name);
    legend += 22.;
  }
  return svg.finish();
}
} // namespace

std::string plot_convergence(const History &history, const std::string &title,
                             const unsigned numerator, const unsigned denominator)
{
  return plot_series(collect(history, numerator, denominator), title,
                     !history.has_quantity() ? "energy norm"
                     : history.estimators.size() == 1 && !history.has_error
                         ? "half width of the interval"
                         : "energy norm; for goal, half width");
}

std::string plot_widths(const History &history, const std::string &title)
{
  std::vector<Series> all;
  for (std::size_t k = 0; k < history.named.size(); ++k)
  {
    all.push_back(
        {history.named[k].name, colours.at(k % colours.size()), "stroke-width=\"2\"", {}});
    for (const Row &row : history.rows)
      all.back().add(static_cast<double>(row.dofs), row.named[k].half_width());
  }
  return plot_series(all, title, "half width of the interval");
}
} // namespace hypercircle::driver
