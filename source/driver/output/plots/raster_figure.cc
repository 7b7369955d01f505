#include "driver/output/plots/raster_figure.h"

#include "driver/text.h"

#include <cmath>
#include <functional>

namespace hypercircle::driver
{
using internal::operator+, internal::operator-, internal::operator*;

namespace
{
/// A raster has finer pixels than its figure, and starts at this corner of it.
constexpr double pixel_size = 2. / 3.;
constexpr Svg::Pixel raster_corner = {85., 55.};

/// From blue at 0 through pale yellow to red at 1.
Svg::Colour shade_of(const double t)
{
  constexpr std::array<std::array<double, 3>, 5> stops = {{{40., 70., 170.},
                                                           {110., 175., 225.},
                                                           {245., 245., 215.},
                                                           {250., 165., 75.},
                                                           {175., 20., 35.}}};
  const double place = std::clamp(std::isfinite(t) ? 4. * t : 0., 0., 3.999);
  const auto k = static_cast<std::size_t>(place);
  Svg::Colour colour{};
  for (unsigned c = 0; c < 3; ++c)
    colour[c] =
        std::lround(stops[k][c] + (place - std::floor(place)) * (stops[k + 1][c] - stops[k][c]));
  return colour;
}

Svg::Colour colour_of_material(const std::size_t i)
{
  constexpr std::array<Svg::Colour, 8> colours = {{{200, 220, 240},
                                                   {250, 205, 140},
                                                   {170, 220, 175},
                                                   {240, 175, 185},
                                                   {205, 185, 230},
                                                   {240, 235, 150},
                                                   {160, 220, 220},
                                                   {205, 185, 165}}};
  return colours[i % colours.size()];
}

void draw_swatch(Svg &svg, const Svg::Pixel &corner, const double height, const Svg::Colour &colour)
{
  const auto [x, y] = corner;
  svg.polygon({{x, y}, {x + 18., y}, {x + 18., y + height}, {x, y + height}},
              "rgb(" +
                  join_as(
                      colour, [](const int c) { return std::to_string(c); }, ",") +
                  ")",
              0.);
}

/// A number with the digits that tell it from others a @p step away.
std::string show_tick(const double value, const double step)
{
  const double digits = step > 0. ? std::ceil(std::log10(std::abs(value) / step + 1.)) + 2. : 6.;
  return format(format("%%.%.0fg", std::clamp(digits, 4., 15.)).c_str(),
                std::abs(value) < 1e-4 * step ? 0. : value);
}

/// Draws the edge of the box along an axis that lies lowest in the picture, or else farthest left,
/// with round values.
void draw_axis(Svg &svg, const View &view, const unsigned axis)
{
  const auto place = [&](const Coordinates &x) -> Svg::Pixel
  {
    return {raster_corner[0] + pixel_size * view(x)[0], raster_corner[1] + pixel_size * view(x)[1]};
  };
  const bool is_upright = axis + 1 == view.dim;
  const auto rank = [&](const Coordinates &x) { return is_upright ? -view(x)[0] : view(x)[1]; };
  Coordinates start = view.low;
  for (unsigned d = 0; d < view.dim; ++d)
    if (Coordinates other = start; d != axis)
    {
      other[d] = view.high[d];
      start = rank(other) > rank(start) ? other : start;
    }
  Coordinates end = start;
  end[axis] = view.high[axis];
  const auto [a, b] = std::pair(place(start), place(end));
  const double length = std::hypot(b[0] - a[0], b[1] - a[1]);
  Svg::Pixel out = {(b[1] - a[1]) / length, (a[0] - b[0]) / length};
  if (is_upright ? out[0] > 0. : out[1] < 0.)
    out = {-out[0], -out[1]};
  const auto beside = [&](const Svg::Pixel &p, const double distance) -> Svg::Pixel {
    return {p[0] + distance * out[0], p[1] + distance * out[1]};
  };
  const auto label = [&](const Svg::Pixel &p, const std::string &text, const std::string &style)
  {
    svg.text({p[0], p[1] + 4. + 7. * out[1]}, text,
             style + " text-anchor=\"" +
                 (out[0] < -0.2  ? "end"
                  : out[0] > 0.2 ? "start"
                                 : "middle") +
                 '"');
  };
  svg.line({beside(a, 5.), beside(b, 5.)}, "stroke=\"#555\"");

  const double least = (view.high[axis] - view.low[axis]) /
                       std::max(1.5, length / (std::abs(out[0]) > 0.7 ? 40. : 75.));
  double step = std::pow(10., std::floor(std::log10(least)));
  step *= least <= step ? 1. : least <= 2. * step ? 2. : least <= 5. * step ? 5. : 10.;
  const double first = std::ceil(view.low[axis] / step - 1e-6);
  for (unsigned i = 0; i < 20 && (first + i - 1e-6) * step <= view.high[axis]; ++i)
  {
    Coordinates x = start;
    x[axis] = (first + i) * step;
    svg.line({beside(place(x), 5.), beside(place(x), 10.)}, "stroke=\"#555\"");
    label(beside(place(x), 13.), show_tick(x[axis], step), "");
  }
  const Svg::Pixel middle = place(0.5 * (start + end));
  label(is_upright ? Svg::Pixel{middle[0] - 2., std::min(a[1], b[1]) - 14.} : beside(middle, 36.),
        std::string(1, "xyz"[axis]), "font-style=\"italic\" font-weight=\"bold\"");
}

Figure draw(const Raster &raster, const std::string &title, std::string caption,
            const bool with_tiles,
            const std::function<Svg::Colour(const Raster::Sample &)> &colour_of,
            const std::function<void(Svg &, const Svg::Pixel &)> &draw_legend)
{
  std::vector<Svg::Colour> pixels(raster.samples.size(), {255, 255, 255});
  for (std::size_t i = 0; i < pixels.size(); ++i)
  {
    const Raster::Sample &sample = raster.samples[i];
    if (!sample.is_empty())
      pixels[i] = colour_of(sample);
    const float light = raster.is_on_edge(i, with_tiles) ? 0.4F : 0.6F + 0.4F * sample.light;
    for (unsigned char &channel : pixels[i])
      channel = static_cast<unsigned char>(light * static_cast<float>(channel));
  }
  const View &view = raster.view;
  const double right = raster_corner[0] + pixel_size * view.width + 25.;
  Svg svg(right + 150., raster_corner[1] + std::max(pixel_size * view.height + 60., 250.), title);
  svg.image(raster_corner, view.width, pixels, pixel_size);
  for (unsigned d = 0; d < view.dim; ++d)
  {
    draw_axis(svg, view, d);
    if (view.stretch[d] > 1.)
      caption += std::string(" The ") + "xyz"[d] + " axis is stretched " +
                 format("%.0f", view.stretch[d]) + " times.";
  }
  draw_legend(svg, {right, raster_corner[1]});
  return {svg.finish(), trim(caption)};
}

std::string title_of(const std::string &title, const std::size_t view)
{
  return view == 0 ? title : title + ", from the opposite side";
}
} // namespace

std::vector<Figure> draw_values(const std::vector<Raster> &rasters, const unsigned index,
                                const std::string &title, const std::string &caption)
{
  double least = std::numeric_limits<double>::max();
  double greatest = -least;
  for (const Raster &raster : rasters)
    for (const Raster::Sample &sample : raster.samples)
      if (const double value = sample.values[index]; !sample.is_empty() && std::isfinite(value))
        std::tie(least, greatest) = std::pair(std::min(least, value), std::max(greatest, value));
  // A field that is constant but for rounding gets one colour.
  const double span = greatest - least > 1e-5 * std::abs(greatest) ? greatest - least : 0.;
  constexpr unsigned n_bands = 20;
  const auto colour_of = [&](const Raster::Sample &sample)
  {
    const double band =
        span > 0. ? std::floor(n_bands * (sample.values[index] - least) / span) : 0.;
    return shade_of(band / (n_bands - 1.));
  };
  const auto draw_legend = [&](Svg &svg, const Svg::Pixel &corner)
  {
    for (unsigned i = 0; i <= (span > 0. ? n_bands : 0); ++i)
    {
      const double y = corner[1] + 10. * i;
      if (i < n_bands)
        draw_swatch(svg, {corner[0], y}, 10.5, shade_of(span > 0. ? 1. - i / (n_bands - 1.) : 0.));
      if (i % 5 == 0)
        svg.text({corner[0] + 24., y + 5.}, show_tick(greatest - span * i / n_bands, span / 4.));
    }
  };
  std::vector<Figure> figures;
  figures.reserve(rasters.size());
  for (const Raster &raster : rasters)
    figures.push_back(
        draw(raster, title_of(title, figures.size()), caption, false, colour_of, draw_legend));
  return figures;
}

std::vector<Figure> draw_cells(const std::vector<Raster> &rasters,
                               const std::map<std::uint32_t, std::string> &names,
                               const std::string &caption)
{
  std::map<std::uint32_t, Svg::Colour> colours;
  for (const auto &entry : names)
    colours.emplace(entry.first, colour_of_material(colours.size()));
  const auto draw_legend = [&](Svg &svg, Svg::Pixel corner)
  {
    constexpr std::size_t most = 11;
    auto name = names.begin();
    for (std::size_t i = 0; i < std::min(names.size(), most); ++i, ++name, corner[1] += 20.)
    {
      draw_swatch(svg, corner, 14., colours.at(name->first));
      svg.text({corner[0] + 24., corner[1] + 12.}, name->second);
    }
    if (names.size() > most)
      svg.text({corner[0], corner[1] + 12.},
               "and " + std::to_string(names.size() - most) + " more");
  };
  std::vector<Figure> figures;
  figures.reserve(rasters.size());
  for (const Raster &raster : rasters)
    figures.push_back(draw(
        raster, title_of("Materials and mesh", figures.size()), caption, true,
        [&](const Raster::Sample &sample) { return colours.at(sample.material); }, draw_legend));
  return figures;
}
} // namespace hypercircle::driver
