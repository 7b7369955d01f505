#include "driver/output/plots/svg.h"

#include "driver/text.h"

#include <deal.II/base/utilities.h>

#include <png.h>
#include <unicode/unistr.h>

namespace hypercircle::driver
{
namespace
{
std::string attribute(const std::string &name, const std::string &value)
{
  return " " + name + "=\"" + value + "\"";
}

std::string attribute(const std::string &name, const double value)
{
  return attribute(name, format("%.6g", value));
}

std::string attribute(const std::vector<Svg::Pixel> &points)
{
  std::string list;
  for (const auto &[x, y] : points)
    list += format("%.5g,", x) + format("%.5g ", y);
  return attribute("points", trim(list));
}
} // namespace

std::string escape_markup(const std::string &text)
{
  std::string result;
  const icu::UnicodeString units = icu::UnicodeString::fromUTF8(text);
  for (int i = 0; i < units.length(); i = units.moveIndex32(i, 1))
    if (const char32_t c = units.char32At(i);
        c < 0x20 || c == 0xfffe || c == 0xffff) // XML has no way to write these.
      result += '?';
    else if (c > 0x7e || c == U'<' || c == U'>' || c == U'&')
      result += "&#" + std::to_string(c) + ";";
    else
      result += static_cast<char>(c);
  return result;
}

Svg::Svg(const double width, const double height, const std::string &title)
    : content("<svg xmlns=\"http://www.w3.org/2000/svg\"" + attribute("width", width) +
              attribute("height", height) +
              attribute("viewBox", "0 0 " + format("%g ", width) + format("%g", height)) +
              " font-family=\"sans-serif\" font-size=\"13\" stroke-linejoin=\"round\">\n<title>" +
              escape_markup(title) +
              "</title>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n")
{
  text({20., 26.}, title, "font-size=\"16\"");
}

void Svg::line(const std::vector<Pixel> &points, const std::string &style)
{
  content += "<polyline" + attribute(points) + " fill=\"none\" " + style + "/>\n";
}

void Svg::polygon(const std::vector<Pixel> &points, const std::string &fill,
                  const double stroke_width)
{
  content += "<polygon" + attribute(points) + attribute("fill", fill) + " stroke=\"#333\"" +
             attribute("stroke-width", format("%.2g", stroke_width)) + "/>\n";
}

void Svg::dot(const Pixel &centre, const std::string &fill)
{
  content += "<circle" + attribute("cx", centre[0]) + attribute("cy", centre[1]) + " r=\"2.5\"" +
             attribute("fill", fill) + "/>\n";
}

void Svg::image(const Pixel &corner, const unsigned width, const std::vector<Colour> &pixels,
                const double scale)
{
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = width;
  image.height = pixels.size() / width;
  image.format = PNG_FORMAT_RGB;
  image.flags = PNG_IMAGE_FLAG_FAST;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::vector<unsigned char> bytes(size);
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, pixels.data(), 0, nullptr) == 0)
    fail(std::string("Cannot encode a picture: ") + image.message);
  bytes.resize(size);
  content += "<image" + attribute("x", corner[0]) + attribute("y", corner[1]) +
             attribute("width", scale * image.width) + attribute("height", scale * image.height) +
             attribute("href", "data:image/png;base64," + dealii::Utilities::encode_base64(bytes)) +
             "/>\n";
}

void Svg::text(const Pixel &anchor, const std::string &text, const std::string &style)
{
  content += "<text" + attribute("x", anchor[0]) + attribute("y", anchor[1]) + " " + style + ">" +
             escape_markup(text) + "</text>\n";
}
} // namespace hypercircle::driver
