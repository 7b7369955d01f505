#include "driver/parameters/groups.h"

#include "driver/parameters/formula.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
bool is_letter(const char c)
{
  const auto byte = static_cast<unsigned char>(c);
  return std::isalnum(byte) != 0 || c == '_' || byte >= 0x80;
}

std::string as_identifier(const std::string &name)
{
  std::string result = lower_case(name);
  std::replace_if(
      result.begin(), result.end(), [](const char c) { return !is_letter(c); }, '_');
  return result;
}

/// The name as it stands, or else in another case, or else with underscores for other characters.
const std::int64_t *look_up(const Groups::Names &names, const std::string &word,
                            const std::string &origin)
{
  if (const auto exact = names.find(word); exact != names.end())
    return &exact->second;
  for (const auto simplify :
       {+[](const std::string &name) { return lower_case(name); }, as_identifier})
  {
    Groups::Names found;
    for (const auto &entry : names)
      if (simplify(entry.first) == simplify(word))
        found.insert(entry);
    if (found.size() > 1)
      refuse(origin + ": " + quote(word) + " may mean " +
             join_as(
                 found, [](const auto &entry) { return quote(entry.first); }, " or ") +
             ". Write it as the mesh file does, in double quotes.");
    if (!found.empty())
      return &names.at(found.begin()->first);
  }
  return nullptr;
}

std::string show_all(const Groups::Names &names, const std::set<std::int64_t> &numbers)
{
  return join_as(numbers, [&](const std::int64_t number) { return Groups::show(names, number); });
}

/// Words, numbers, quoted names, runs of = and !, and single other characters. Spaces join the
/// token before.
std::vector<std::string> tokens_of(const std::string &text)
{
  std::vector<std::string> tokens;
  for (std::size_t begin = 0, end = 0; begin < text.size(); begin = end)
  {
    end = begin + 1;
    if (text[begin] == '"')
      end = std::min(text.find('"', end), text.size() - 1) + 1;
    else if (text[begin] == '=' || text[begin] == '!')
      end = std::min(text.find_first_not_of('=', end), text.size());
    else if (is_letter(text[begin]) || text[begin] == '.')
      while (end < text.size() && (is_letter(text[end]) || text[end] == '.'))
        ++end;
    end = std::min(text.find_first_not_of(' ', end), text.size());
    tokens.push_back(text.substr(begin, end - begin));
  }
  return tokens;
}
} // namespace

Groups::Numbers Groups::numbers_of(const unsigned boundary_id) const
{
  const auto known = combinations.find(boundary_id);
  return known == combinations.end() ? Numbers{boundary_id} : known->second;
}

std::vector<unsigned> Groups::assign_boundary_ids(const std::vector<Numbers> &faces)
{
  std::map<Numbers, unsigned> ids;
  for (const Numbers &numbers : faces)
    ids.try_emplace(numbers, 0);
  boundary_numbers.clear();
  for (const auto &entry : ids)
    boundary_numbers.insert(entry.first.begin(), entry.first.end());

  // The first combination that starts with a number has that as its id.
  combinations.clear();
  plain_ids.clear();
  std::int64_t previous = -1;
  unsigned spare = 0;
  for (auto &[numbers, id] : ids)
  {
    while (boundary_numbers.count(spare) > 0)
      ++spare;
    id = std::exchange(previous, numbers[0]) == numbers[0] ? spare++ : numbers[0];
    if (numbers == Numbers{id})
      plain_ids.insert(id);
    else
      combinations[id] = numbers;
  }
  std::vector<unsigned> result(faces.size());
  std::transform(faces.begin(), faces.end(), result.begin(),
                 [&](const Numbers &numbers) { return ids.at(numbers); });
  return result;
}

std::set<unsigned> Groups::boundary_ids(const std::string &item, const std::string &origin) const
{
  const auto numbered =
      std::find_if(boundary_numbers.lower_bound(0), boundary_numbers.end(),
                   [&](const std::int64_t number) { return std::to_string(number) == item; });
  const bool is_quoted = item.size() > 1 && item[0] == '"' && item.back() == '"';
  const std::int64_t *number =
      numbered != boundary_numbers.end()
          ? &*numbered
          : look_up(boundaries, is_quoted ? item.substr(1, item.size() - 2) : item, origin);
  if (!number || boundary_numbers.count(*number) == 0)
    refuse(trim(origin + ": no boundary face has the id " + quote(item) +
                ". The mesh has the ids " + show_all(boundaries, boundary_numbers) + ". " +
                why_missing));
  std::set<unsigned> ids;
  if (*number >= 0 && plain_ids.count(*number) > 0)
    ids.insert(*number);
  for (const auto &[id, numbers] : combinations)
    if (std::count(numbers.begin(), numbers.end(), *number) > 0)
      ids.insert(id);
  return ids;
}

std::string Groups::replace_names(const std::string &formula, const std::string &origin) const
{
  const std::vector<std::string> tokens = tokens_of(formula);
  const auto token = [&](const std::size_t i)
  { return i < tokens.size() ? lower_case(trim(tokens[i])) : ""; };
  std::string result;
  for (std::size_t i = 0; i < tokens.size(); ++i)
  {
    const auto is_compared_with = [&](const char *variable)
    {
      const auto compares = [&](const std::size_t k)
      { return token(k) == "==" || token(k) == "!="; };
      return (compares(i - 1) && token(i - 2) == variable) ||
             (compares(i + 1) && token(i + 2) == variable);
    };
    std::string word = trim(tokens[i]);
    const bool is_quoted = word.size() > 1 && word[0] == '"' && word.back() == '"';
    const bool is_name = !word.empty() && is_letter(word[0]) &&
                         std::isdigit(static_cast<unsigned char>(word[0])) == 0 &&
                         token(i + 1) != "(" && !FormulaEntry::has_value(token(i));
    if (!is_quoted && !is_name)
    {
      result += tokens[i];
      continue;
    }
    word = is_quoted ? word.substr(1, word.size() - 2) : word;
    const std::int64_t *material =
        is_compared_with("boundary") ? nullptr : look_up(materials, word, origin);
    const std::int64_t *boundary =
        is_compared_with("material") ? nullptr : look_up(boundaries, word, origin);
    if (material && boundary && *material != *boundary)
      refuse(origin + ": " + quote(word) +
             " names cells and faces. Compare it with material or boundary.");
    if ((material || is_compared_with("material")) &&
        (!material || material_numbers.count(*material) == 0))
      refuse(trim(origin + ": no cell has the material " + quote(word) +
                  ". The mesh has the materials " + show_all(materials, material_numbers) + ". " +
                  why_missing));
    if (!material && (boundary || is_compared_with("boundary")))
      boundary_ids('"' + word + '"', origin);
    result += material || boundary ? "(" + std::to_string(material ? *material : *boundary) + ")"
                                   : tokens[i];
  }
  return result;
}

std::string Groups::show(const Names &names, const std::int64_t number)
{
  std::vector<std::string> own;
  for (const auto &[name, named] : names)
    if (named == number && name != std::to_string(number))
      own.push_back(quote(name));
  return number < 0 ? join(own)
                    : std::to_string(number) + (own.empty() ? "" : " (" + join(own) + ")");
}
} // namespace hypercircle::driver
