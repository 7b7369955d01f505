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
  // A parameter file starts with a byte order mark or an ASCII character.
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
  std::u32string result;
  char32_t previous = 0;
  for (const char32_t c : code_points(bytes))
  {
    const bool is_invisible = c == 0xfeff || c == 0x200b || c == 0x1a;
    if (c == U'\t' || c == 0xa0 || c == 0x202f || c == 0x3000 || (c >= 0x2000 && c <= 0x200a))
      result += U' ';
    else if (c == 0x2212)
      result += U'-';
    else if (c == U'\r')
      result += U'\n';
    else if (!is_invisible && (c != U'\n' || previous != U'\r'))
      result += c;
    previous = c;
  }
  return boost::locale::conv::utf_to_utf<char>(result);
}

std::string lower_case(std::string text)
{
  boost::to_lower(text, std::locale::classic());
  return text;
}

std::string trim(const std::string &text)
{
  return boost::trim_copy(text, std::locale::classic());
}

std::vector<std::string> split(const std::string &text, const char separator)
{
  std::vector<std::string> parts;
  if (trim(text).empty())
    return parts;
  std::istringstream stream(text + separator);
  for (std::string part; std::getline(stream, part, separator);)
    parts.push_back(trim(part));
  return parts;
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
