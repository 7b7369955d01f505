#include "driver/text.h"

#include <hypercircle/core/exceptions.h>

#include <boost/algorithm/string.hpp>

#include <unicode/uchar.h>
#include <unicode/ucsdet.h>
#include <unicode/unistr.h>

#include <array>
#include <numeric>
#include <sstream>

namespace hypercircle::driver
{
namespace
{
/// The encoding of Unicode that ICU finds in the bytes, or else Latin-1, which fits any bytes.
std::string encoding_of(const std::string &bytes)
{
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  ucsdet_setText(detector.getAlias(), bytes.data(), static_cast<int>(bytes.size()), &status);
  int n_matches = 0;
  const UCharsetMatch **matches = ucsdet_detectAll(detector.getAlias(), &n_matches, &status);
  for (int i = 0; i < n_matches && ucsdet_getConfidence(matches[i], &status) > 25; ++i)
    if (starts_with(ucsdet_getName(matches[i], &status), "UTF"))
      return ucsdet_getName(matches[i], &status);
  return "ISO-8859-1";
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
  std::string text;
  if (std::all_of(bytes.begin(), bytes.end(),
                  [](const unsigned char c) { return c > 0 && c < 0x80; }))
    text = bytes; // A large mesh file needs no second copy in UTF-16.
  else
  {
    icu::UnicodeString units(bytes.data(), static_cast<int>(bytes.size()),
                             encoding_of(bytes).c_str());
    for (int i = 0; i < units.length(); ++i)
      if (const char16_t c = units[i]; u_charType(c) == U_SPACE_SEPARATOR || c == 0x2212)
        units.setCharAt(i, c == 0x2212 ? u'-' : u' ');
      else if (c == 0xfeff || c == 0x200b)
        units.setCharAt(i, u'\x1a');
    units.toUTF8String(text);
  }
  // The mark that ends a DOS file stands for all that is invisible.
  std::size_t size = 0;
  char previous = 0;
  for (const char c : text)
    if (const bool follows_return = std::exchange(previous, c) == '\r';
        c != '\x1a' && (c != '\n' || !follows_return))
      text[size++] = c == '\r' ? '\n' : c == '\t' ? ' ' : c;
  text.resize(size);
  return text;
}

std::string lower_case(const std::string &text)
{
  return boost::to_lower_copy(text, std::locale::classic());
}

std::string as_identifier(const std::string &name)
{
  std::string result = lower_case(name);
  std::replace_if(
      result.begin(), result.end(), [](const char c) { return !is_letter(c); }, '_');
  return result;
}

std::string trim(const std::string_view text)
{
  return boost::trim_copy(std::string(text), std::locale::classic());
}

std::vector<std::string> split(const std::string &text, const char separator)
{
  std::vector<std::string> parts;
  if (!trim(text).empty())
    boost::split(parts, text, [&](const char c) { return c == separator; });
  std::transform(parts.begin(), parts.end(), parts.begin(), trim);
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
  constexpr int limit = 120;
  icu::UnicodeString shown = icu::UnicodeString::fromUTF8(text);
  if (const int n = shown.countChar32(); n > limit)
    shown.replaceBetween(shown.moveIndex32(0, limit / 2), shown.moveIndex32(0, n - limit / 2),
                         "...");
  for (int i = 0; i < shown.length(); ++i)
    if (u_charType(shown[i]) == U_CONTROL_CHAR)
      shown.setCharAt(i, u'?');
  std::string result = "'";
  return shown.toUTF8String(result) + "'";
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
