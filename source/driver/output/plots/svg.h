#ifndef HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_SVG_H
#define HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_SVG_H

#include <array>
#include <string>
#include <vector>

namespace hypercircle::driver
{
/// A picture on a white ground. Coordinates are pixels from the upper left corner.
class Svg
{
public:
  using Pixel = std::array<double, 2>;

  Svg(double width, double height, const std::string &title);

  /// @p style holds attributes, such as stroke="red".
  void line(const std::vector<Pixel> &points, const std::string &style);
  void polygon(const std::vector<Pixel> &points, const std::string &fill, double stroke_width);
  void dot(const Pixel &centre, const std::string &fill);
  /// The text may be the user's: no character of it becomes markup.
  void text(const Pixel &anchor, const std::string &text, const std::string &style = "");

  std::string finish() const { return content + "</svg>\n"; }

private:
  std::string content;
};
} // namespace hypercircle::driver

#endif
