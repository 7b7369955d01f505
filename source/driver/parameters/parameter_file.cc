#include "driver/parameters/parameter_file.h"

#include "driver/text.h"

#include <sstream>

namespace hypercircle::driver
{
namespace
{
std::string single_spaced(const std::string &text)
{
  std::istringstream stream(text);
  std::vector<std::string> words;
  for (std::string word; stream >> word;)
    words.push_back(word);
  return join(words, " ");
}

/// A backslash before # keeps it in the line.
std::string without_comment(const std::string &line)
{
  std::string result;
  for (const char c : line)
    if (c != '#')
      result += c;
    else if (!result.empty() && result.back() == '\\')
      result.back() = c;
    else
      break;
  return trim(result);
}

std::vector<std::string> with(std::vector<std::string> names, const std::string &last)
{
  names.push_back(single_spaced(last));
  return names;
}
} // namespace

std::vector<Assignment> parse_parameter_file(const std::string &bytes, const std::string &name)
{
  std::vector<Assignment> assignments;
  std::vector<std::string> sections;
  std::istringstream lines(decode(bytes));
  unsigned number = 0;
  for (std::string line; std::getline(lines, line);)
  {
    const std::string origin = name + ", line " + std::to_string(++number);
    line = without_comment(line);
    for (std::string more; !line.empty() && line.back() == '\\' && std::getline(lines, more);
         ++number)
      line.replace(line.size() - 1, 1, without_comment(more));
    if (line.empty())
      continue;

    const std::size_t space = std::min(line.find(' '), line.size());
    const std::string keyword = lower_case(line.substr(0, space));
    const std::string rest = trim(line.substr(space));
    if (const std::size_t equals = rest.find('='); keyword == "set" && equals != std::string::npos)
      assignments.push_back({join(with(sections, rest.substr(0, equals)), "/"),
                             trim(rest.substr(equals + 1)), origin});
    else if (keyword == "subsection" && !rest.empty() && sections.size() < 10)
    {
      sections = with(sections, rest);
      assignments.push_back({join(sections, "/") + "/", "", origin});
    }
    else if (keyword == "end" && rest.empty() && !sections.empty())
      sections.pop_back();
    else if (keyword == "end" && rest.empty())
      refuse(origin + ": this 'end' closes no subsection. Remove it.");
    else
      refuse(origin + ": cannot read " + quote(line) +
             ". Write 'set Name = value', 'subsection Name' or 'end'.");
  }
  if (!sections.empty())
    refuse(name + ": the subsection " + quote(sections.back()) + " lacks its 'end'.");
  return assignments;
}

Path locate_input(const std::string &name, const Assignment &assignment, const Path &parameter_file)
{
  const Path beside = std::filesystem::absolute("." / parameter_file).parent_path() / name;
  std::error_code error;
  return std::filesystem::weakly_canonical(assignment.from_file ||
                                                   std::filesystem::exists(beside, error)
                                               ? beside
                                               : std::filesystem::current_path() / name,
                                           error);
}

Assignment parse_override(const std::string &argument)
{
  const std::string text = decode(argument);
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos || equals == 0 || text.find('\n') != std::string::npos)
    refuse("--set " + quote(argument) + ": write it as \"Section/Entry=value\".");
  std::vector<std::string> names;
  for (const std::string &part : split(text.substr(0, equals), '/'))
    if (!part.empty())
      names.push_back(single_spaced(part));
  return {join(names, "/"), trim(text.substr(equals + 1)), "--set", false};
}
} // namespace hypercircle::driver
