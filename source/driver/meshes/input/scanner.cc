#include "driver/meshes/input/scanner.h"

#include "driver/text.h"

#include <boost/predef/other/endian.h>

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
  return trim(bytes.substr(begin, position - begin));
}

std::string Scanner::next_line() const
{
  const std::size_t begin = bytes.find_first_not_of(spaces, position);
  return begin == std::string::npos ? ""
                                    : trim(bytes.substr(begin, bytes.find('\n', begin) - begin));
}

std::string Scanner::next_word() const
{
  const std::size_t begin = bytes.find_first_not_of(spaces, position);
  return begin == std::string::npos
             ? ""
             : std::string(bytes.substr(begin, bytes.find_first_of(spaces, begin) - begin));
}

std::string_view Scanner::take(const std::size_t size)
{
  if (size > bytes.size() - position)
    refuse(cut_short);
  position += size;
  return bytes.substr(position - size, size);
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
  const auto [end, error] = std::from_chars(text.data() + (starts_with(text, "+") ? 1 : 0),
                                            text.data() + text.size(), number);
  if (error != std::errc() || number == std::numeric_limits<std::int64_t>::min() ||
      end != text.data() + text.size())
    refuse("expected a whole number, not " + quote(text) + ".");
  return number;
}

double Scanner::to_real(const std::string &text) const
{
  std::string plain = text;
  std::replace_if(
      plain.begin(), plain.end(), [](const char c) { return c == 'D' || c == 'd'; },
      'e'); // Fortran's exponent.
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
  take(size).copy(out, size);
  if ((encoding == Encoding::big_endian) != (BOOST_ENDIAN_BIG_BYTE != 0))
    std::reverse(out, out + size);
}

bool Scanner::add_node(std::unordered_map<Label, dealii::Point<3>> &nodes, const Label label,
                       const dealii::Point<3> &x) const
{
  if (!(x.norm() < 1e100))
    refuse("node " + std::to_string(label) +
           " has a coordinate that is not finite, or beyond 1e100.");
  const auto [known, is_new] = nodes.emplace(label, x);
  if (known->second != x)
    refuse("node " + std::to_string(label) + " is defined twice, in different places.");
  return is_new;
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
