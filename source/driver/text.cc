#include "driver/text.h"

#include <hypercircle/core/exceptions.h>

#include <boost/algorithm/string.hpp>
#include <boost/locale/encoding_utf.hpp>

#include <array>
#include <numeric>
#include <sstream>

namespace hypercircle::driver
{
namespace
{
template <typename Unit>
std::u32string from_units(const std::string &bytes, const bool big_endian)
{
  std::basic_string<Unit> units(bytes.size() / sizeof(Unit), 0);
  for (std::size_t i = 0; i < units.size(); ++i)
    for (std::size_t k = 0; k < sizeof(Unit); ++k)
      units[i] =
          units[i] << 8U | static_cast<unsigned char>(
                               bytes[i * sizeof(Unit) + (big_endian ? k : sizeof(Unit) - 1 - k)]);
  return boost::locale::conv::utf_to_utf<char32_t>(units);
}

std::u32string code_points(const std::string &bytes)
{
  // A file starts with a byte order mark or an ASCII character.
  const auto byte = [&](const std::size_t i)
  { return i < bytes.size() ? static_cast<unsigned char>(bytes[i]) : 1; };
  if (byte(0) + byte(1) == 0 || byte(2) + byte(3) == 0)
    return from_units<char32_t>(bytes, byte(0) == 0);
  if (byte(0) == 0 || byte(1) == 0 || byte(0) + byte(1) == 0xfe + 0xff)
    return from_units<char16_t>(bytes, byte(0) == 0 || byte(0) == 0xfe);
  try
  {
    return boost::locale::conv::utf_to_utf<char32_t>(bytes, boost::locale::conv::stop);
  }
  catch (const boost::locale::conv::conversion_error &)
  {
    std::u32string latin;
    for (const unsigned char c : bytes)
      latin += c;
    return latin;
  }
}
} // namespace

void fail(const std::string &message)
{
  AssertThrow(false, Error(message));
  std::abort();
}

std::string cause_of(const std::exception &error)
{
  if (const auto *own = dynamic_cast<const Error *>(&error))
    return own->message();
  if (dynamic_cast<const std::bad_alloc *>(&error) != nullptr)
    return "Out of memory. Lower Adaptivity/Max dofs, or use more ranks.";
  std::stringstream text;
  if (const auto *foreign = dynamic_cast<const dealii::ExceptionBase *>(&error))
    foreign->print_info(text);
  else
    text << error.what();
  std::vector<std::string> words;
  for (std::string word; text >> word;)
    words.push_back(word);
  return join(words, " ");
}

std::string decode(const std::string &bytes)
{
  const auto normalize = [](const auto &text)
  {
    std::decay_t<decltype(text)> result;
    result.reserve(text.size());
    char32_t previous = 0;
    for (const auto unit : text)
    {
      const auto c =
          static_cast<char32_t>(std::char_traits<std::decay_t<decltype(unit)>>::to_int_type(unit));
      const bool is_invisible = c == 0xfeff || c == 0x200b || c == 0x1a;
      if (c == U'\t' || c == 0xa0 || c == 0x202f || c == 0x3000 || (c >= 0x2000 && c <= 0x200a))
        result += ' ';
      else if (c == 0x2212)
        result += '-';
      else if (c == U'\r')
        result += '\n';
      else if (!is_invisible && (c != U'\n' || previous != U'\r'))
        result += unit;
      previous = c;
    }
    return result;
  };
  if (std::all_of(bytes.begin(), bytes.end(),
                  [](const unsigned char c) { return c > 0 && c < 0x80; }))
    return normalize(bytes);
  return boost::locale::conv::utf_to_utf<char>(normalize(code_points(bytes)));
}

std::string lower_case(std::string text)
{
  for (char &c : text)
    c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return text;
}

std::string trim(const std::string_view text)
{
  constexpr const char *spaces = " \t\n\v\f\r";
  const std::size_t begin = text.find_first_not_of(spaces);
  return std::string(begin == std::string::npos
                         ? ""
                         : text.substr(begin, text.find_last_not_of(spaces) + 1 - begin));
}

std::vector<std::string> split(const std::string &text, const char separator)
{
  std::vector<std::string> parts;
  if (trim(text).empty())
    return parts;
  for (std::size_t begin = 0, end = 0; begin <= text.size(); begin = end + 1)
  {
    end = std::min(text.find(separator, begin), text.size());
    parts.push_back(trim(std::string_view(text).substr(begin, end - begin)));
  }
  return parts;
}

std::vector<std::string> split_list(const std::string &text, const char separator)
{
  std::string marked = text;
  bool is_quoted = false;
  for (char &c : marked)
    if (c == '"')
      is_quoted = !is_quoted;
    else if (c == separator && !is_quoted)
      c = '\0';
  return split(marked, '\0');
}

std::string join_some(const std::vector<std::string> &parts)
{
  constexpr std::size_t most = 12;
  if (parts.size() <= most)
    return join(parts);
  return join({parts.begin(), parts.begin() + most}) + " and " +
         std::to_string(parts.size() - most) + " more";
}

std::string join(const std::vector<std::string> &parts, const std::string &separator)
{
  return boost::join(parts, separator);
}

std::string quote(const std::string &text)
{
  constexpr std::size_t limit = 120;
  std::u32string shown = boost::locale::conv::utf_to_utf<char32_t>(text);
  if (shown.size() > limit)
    shown = shown.substr(0, limit / 2) + U"..." + shown.substr(shown.size() - limit / 2);
  std::replace_if(
      shown.begin(), shown.end(),
      [](const char32_t c) { return c < 0x20 || (c >= 0x7f && c < 0xa0); }, U'?');
  return "'" + boost::locale::conv::utf_to_utf<char>(shown) + "'";
}

std::string nearest(const std::string &text, const std::vector<std::string> &candidates)
{
  const std::string a = lower_case(text.substr(0, 200));
  const auto distance = [&](const std::string &candidate)
  {
    const std::string b = lower_case(candidate);
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : a)
    {
      std::size_t diagonal = row[0]++;
      for (std::size_t j = 1; j <= b.size(); ++j)
        diagonal = std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1,
                                                   diagonal + (letter == b[j - 1] ? 0 : 1)}));
    }
    return row.back();
  };
  const auto best = std::min_element(candidates.begin(), candidates.end(),
                                     [&](const std::string &x, const std::string &y)
                                     { return distance(x) < distance(y); });
  return best == candidates.end() ? "" : *best;
}

std::string format(const char *pattern, const double value)
{
  std::array<char, 400> buffer{};
  std::snprintf(buffer.data(), buffer.size(), pattern, value);
  return buffer.data();
}
} // namespace hypercircle::driver
