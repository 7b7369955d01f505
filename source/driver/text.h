#ifndef HYPERCIRCLE_DRIVER_TEXT_H
#define HYPERCIRCLE_DRIVER_TEXT_H

#include "core/refusal.h"

#include <algorithm>
#include <string>
#include <vector>

namespace hypercircle::driver
{
/// It throws InvalidInput, which ends the program with status 2.
using internal::refuse;
/// Throws Error, which ends the program with status 1.
[[noreturn]] void fail(const std::string &message);

/// The cause of an exception in one line, without what deal.II adds about its own source.
std::string cause_of(const std::exception &error);

/// Takes UTF-8, UTF-16, UTF-32 or Latin-1 with any line ends to UTF-8 with plain spaces and minus
/// signs.
std::string decode(const std::string &bytes);

/// Whether a byte may be part of a name in a formula.
inline bool is_letter(const char c)
{
  const auto byte = static_cast<unsigned char>(c);
  return std::isalnum(byte) != 0 || c == '_' || byte >= 0x80;
}

/// The name in lower case, with an underscore for each character that a formula cannot have in one.
std::string as_identifier(const std::string &name);

std::string lower_case(const std::string &text);
std::string trim(std::string_view text);

inline bool starts_with(const std::string_view text, const std::string_view start)
{
  return text.substr(0, start.size()) == start;
}

/// The trimmed parts. A blank text has none.
std::vector<std::string> split(const std::string &text, char separator);

/// The same, but a separator between double quotes belongs to a name.
std::vector<std::string> split_list(const std::string &text, char separator);

/// The first few parts with commas between them, and the number of the others.
std::string join_some(const std::vector<std::string> &parts);

std::string join(const std::vector<std::string> &parts, const std::string &separator = ", ");

/// The text in quotes, shortened, and without control characters.
std::string quote(const std::string &text);

/// The candidate that the fewest edits turn the text into, letter case aside.
std::string nearest(const std::string &text, const std::vector<std::string> &candidates);

/// One number, through printf.
std::string format(const char *pattern, double value);

/// Joins the text that @p show gives for each item.
template <typename Items, typename Show>
std::string join_as(const Items &items, const Show &show, const std::string &separator = ", ")
{
  std::vector<std::string> parts(std::size(items));
  std::transform(std::begin(items), std::end(items), parts.begin(), show);
  return join(parts, separator);
}

/// Such as (0.5, 1).
template <typename Point>
std::string show_point(const Point &x, const unsigned dim)
{
  std::vector<std::string> parts(dim);
  for (unsigned d = 0; d < dim; ++d)
    parts[d] = format("%.10g", x[d] + 0.);
  return "(" + join(parts) + ")";
}
} // namespace hypercircle::driver

#endif
