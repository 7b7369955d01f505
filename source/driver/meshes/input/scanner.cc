#include "driver/meshes/input/scanner.h"

#include "driver/text.h"

#include <boost/endian/conversion.hpp>

#include <charconv>
#include <cmath>

namespace hypercircle::driver
{
namespace
{
constexpr const char *spaces = " \t\r\n";
constexpr const char *cut_short = "the file ends too early. Export it again.";
} // namespace

bool Scanner::at_end() const
{
  return bytes.find_first_not_of(spaces, position) == std::string_view::npos;
}

void Scanner::skip_space()
{
  if (at_end())
    refuse(cut_short);
  position = bytes.find_first_not_of(spaces, position);
}

std::string Scanner::word()
{
  skip_space();
  const std::size_t begin = position;
  position = std::min(bytes.find_first_of(spaces, begin), bytes.size());
  return std::string(bytes.substr(begin, position - begin));
}

std::string Scanner::line()
{
  skip_space();
  return rest_of_line();
}

std::string Scanner::rest_of_line()
{
  const std::size_t begin = position;
  position = std::min(bytes.find('\n', begin), bytes.size() - 1) + 1;
  return trim(std::string(bytes.substr(begin, position - begin)));
}

void Scanner::expect(const std::string &wanted)
{
  if (const std::string found = word(); lower_case(found) != lower_case(wanted))
    refuse("expected " + quote(wanted) + ", not " + quote(found) + ".");
}

void Scanner::skip_past(const std::string &text)
{
  const std::size_t found = bytes.find(text, position);
  if (found == std::string_view::npos)
    refuse(cut_short);
  position = found + text.size();
}

std::int64_t Scanner::to_integer(const std::string &text) const
{
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size())
    refuse("expected a whole number, not " + quote(text) + ".");
  return number;
}

double Scanner::to_real(const std::string &text) const
{
  std::string plain = text;
  std::replace(plain.begin(), plain.end(), 'D', 'e'); // Fortran's exponent.
  char *end = nullptr;
  const double number = std::strtod(plain.c_str(), &end);
  if (plain.empty() || end != plain.data() + plain.size())
    refuse("expected a number, not " + quote(text) + ".");
  return number;
}

std::size_t Scanner::as_count(const std::int64_t number) const
{
  if (number < 0 || static_cast<std::size_t>(number) > bytes.size() - position)
    refuse("the file is too short for the " + std::to_string(number) + " items that it announces.");
  return number;
}

void Scanner::read_binary(char *out, const std::size_t size)
{
  if (size > bytes.size() - position)
    refuse(cut_short);
  position += bytes.copy(out, size, position);
  if ((encoding == Encoding::big_endian) !=
      (boost::endian::order::native == boost::endian::order::big))
    std::reverse(out, out + size);
}

void Scanner::add_node(RawMesh &mesh, const Label label, const std::array<double, 3> &x) const
{
  if (!std::isfinite(x[0] + x[1] + x[2]))
    refuse("node " + std::to_string(label) + " has a coordinate that is not finite.");
  if (!mesh.nodes.emplace(label, x).second)
    refuse("node " + std::to_string(label) + " is defined twice. Merge all parts into one mesh.");
}

void Scanner::refuse(const std::string &message) const
{
  const std::string_view read = bytes.substr(0, position == 0 ? 0 : position - 1);
  driver::refuse(name +
                 (encoding == Encoding::text
                      ? ", line " + std::to_string(std::count(read.begin(), read.end(), '\n') + 1)
                      : ", byte " + std::to_string(position)) +
                 ": " + message);
}
} // namespace hypercircle::driver
