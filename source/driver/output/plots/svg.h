#ifndef HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_SVG_H
#define HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_SVG_H

#include <array>
#include <string>
#include <vector>

namespace hypercircle::driver
{
/// The text for XML or HTML, in which no character of it is markup.
std::string escape_markup(const std::string &text);

/// A picture on a white ground. Coordinates are pixels from the upper left corner.
class Svg
{
public:
  using Pixel = std::array<double, 2>;
  using Colour = std::array<unsigned char, 3>; ///< Red, green and blue.

  Svg(double width, double height, const std::string &title);

  /// @p style holds attributes, such as stroke="red".
  void line(const std::vector<Pixel> &points, const std::string &style);
  void polygon(const std::vector<Pixel> &points, const std::string &fill, double stroke_width);
  void dot(const Pixel &centre, const std::string &fill);
  /// An image whose @p pixels go row by row, and each have the size @p scale.
  void image(const Pixel &corner, unsigned width, const std::vector<Colour> &pixels, double scale);
  /// The text may be the user's: no character of it becomes markup.
  void text(const Pixel &anchor, const std::string &text, const std::string &style = "");

  std::string finish() const { return content + "</svg>\n"; }

private:
  std::string content;
};
} // namespace hypercircle::driver

#endif
