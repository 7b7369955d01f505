#include "driver/parameters/groups.h"

#include "driver/parameters/formula.h"
#include "driver/text.h"

#include <hypercircle/core/cellwise_data.h>

#include <cmath>
#include <numeric>

namespace hypercircle::driver
{
namespace
{
/// Whether a name is another one of its group, with that of an Abaqus instance before it.
bool repeats_name(const Groups::Names &names, const std::string &name)
{
  const auto plain = names.find(name.substr(name.rfind('.') + 1));
  return plain != names.end() && plain->first != name && plain->second == names.at(name);
}

std::string list_groups(const Groups::Names &names, const std::set<std::int64_t> &numbers)
{
  return join_as(numbers, [&](const std::int64_t number) { return Groups::show(names, number); });
}

bool is_quoted(const std::string &word)
{
  return word.size() > 1 && word[0] == '"' && word.back() == '"';
}

std::string unquoted(const std::string &word)
{
  return is_quoted(word) ? word.substr(1, word.size() - 2) : word;
}

/// The one of these @p numbers that an item names, or is.
std::optional<std::int64_t> find_group(const Groups::Names &names,
                                       const std::set<std::int64_t> &numbers,
                                       const std::string &item, const std::string &origin)
{
  const auto numbered =
      std::find_if(numbers.lower_bound(0), numbers.end(),
                   [&](const std::int64_t number) { return std::to_string(number) == item; });
  const std::int64_t *number =
      numbered != numbers.end() ? &*numbered : Groups::look_up(names, unquoted(item), origin);
  if (!number || numbers.count(*number) == 0)
    return std::nullopt;
  return *number;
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

/// A formula, as far as its comparisons with `material` and `boundary` need it.
class Tokens
{
public:
  explicit Tokens(const std::string &formula) : list(tokens_of(formula)) {}

  /// Whether a token may be the name of a group.
  bool is_name(const std::size_t i) const
  {
    const std::string word = at(i);
    return is_quoted(word) || (!word.empty() && is_letter(word[0]) && !is_number(i) &&
                               at(i + 1) != "(" && !FormulaEntry::has_value(word));
  }
  bool is_number(const std::size_t i) const
  {
    return std::isdigit(static_cast<unsigned char>(list[i][0])) != 0;
  }

  /// A variable that a token is compared with, by == or !=.
  struct Comparison
  {
    std::string variable; ///< It is empty if there is none.
    bool is_equality = false;
    bool is_plain = false; ///< Neither side is part of a sum, a product or a power.
  };

  Comparison comparison_of(const std::size_t i) const
  {
    const auto is_arithmetic = [&](const std::size_t k)
    { return at(k).find_first_of("+-*/^") == 0; };
    for (const std::size_t sign : {i - 1, i + 1})
      if (const std::string variable = at(2 * sign - i);
          (at(sign) == "==" || at(sign) == "!=") &&
          (variable == "material" || variable == "boundary"))
        return {variable, at(sign) == "==", !is_arithmetic(sign - 2) && !is_arithmetic(sign + 2)};
    return {};
  }

  const std::vector<std::string> list;

private:
  std::string at(const std::size_t i) const
  {
    return i < list.size() ? lower_case(trim(list[i])) : "";
  }
};
} // namespace

// The name as it stands, or else in another case, or else with underscores for other characters.
const std::int64_t *Groups::look_up(const Names &names, const std::string &word,
                                    const std::string &origin)
{
  if (const auto exact = names.find(word); exact != names.end())
    return &exact->second;
  for (const auto simplify :
       {+[](const std::string &name) { return lower_case(name); }, as_identifier})
  {
    Names found;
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

std::optional<std::int64_t> Groups::find_boundary(const std::string &item,
                                                  const std::string &origin) const
{
  return find_group(boundaries, boundary_numbers, item, origin);
}

std::optional<std::int64_t> Groups::find_material(const std::string &item,
                                                  const std::string &origin) const
{
  return find_group(materials, material_numbers, item, origin);
}

std::int64_t Groups::material(const std::string &item, const std::string &origin) const
{
  const std::optional<std::int64_t> number = find_material(item, origin);
  require_material(number ? &*number : nullptr, item, origin);
  return number.value();
}

void Groups::refuse_inner_faces(const std::string &item, const std::string &origin) const
{
  if (find_group(boundaries, inner_numbers, item, origin))
    refuse(origin + ": faces of " + quote(item) +
           " lie inside the mesh. They count only if a block of Boundaries gives them a Value for "
           "all components.");
}

std::string Groups::show_all() const
{
  return trim("The mesh has the boundaries " + list_groups(boundaries, boundary_numbers) +
              ", and the materials " + list_groups(materials, material_numbers) + ". " +
              why_missing);
}

std::set<unsigned> Groups::material_ids(const std::int64_t number) const
{
  std::set<unsigned> ids;
  if (!cell_table)
    ids.insert(number);
  for (unsigned id = 0; id < n_cell_rows; ++id)
    if (material_number(id) == number)
      ids.insert(ids.end(), id);
  return ids;
}

std::vector<double> Groups::cell_row(const unsigned id) const
{
  std::vector<double> row(cell_table->size());
  cell_table->evaluate({0, id, {}, {}}, row.data());
  return row;
}

void Groups::set_cell_rows(std::vector<double> rows)
{
  const unsigned width = 1 + array_names.size();
  std::vector<unsigned> ids(n_cell_rows = rows.size() / width);
  std::iota(ids.begin(), ids.end(), 0);
  cell_table = internal::make_cell_table(std::move(rows), width, std::move(ids));
}

std::set<unsigned> Groups::all_boundary_ids() const
{
  std::set<unsigned> ids = plain_ids;
  for (const auto &entry : combinations)
    ids.insert(entry.first);
  return ids;
}

std::set<unsigned> Groups::boundary_ids(const std::string &item, const std::string &origin) const
{
  const std::optional<std::int64_t> number = find_boundary(item, origin);
  if (!number)
    refuse(trim(origin + ": no boundary face has the id " + quote(item) +
                ". The mesh has the ids " + list_groups(boundaries, boundary_numbers) + ". " +
                why_missing));
  return boundary_ids(*number);
}

std::set<unsigned> Groups::boundary_ids(const std::int64_t number) const
{
  std::set<unsigned> ids;
  if (number >= 0 && plain_ids.count(number) > 0)
    ids.insert(number);
  for (const auto &[id, numbers] : combinations)
    if (std::count(numbers.begin(), numbers.end(), number) > 0)
      ids.insert(id);
  return ids;
}

void Groups::require_material(const std::int64_t *number, const std::string &word,
                              const std::string &origin) const
{
  if (!number || material_numbers.count(*number) == 0)
    refuse(trim(origin + ": no cell has the material " + quote(word) +
                ". The mesh has the materials " + list_groups(materials, material_numbers) + ". " +
                why_missing));
}

std::optional<std::int64_t> Groups::resolve(const std::string &name, const std::string &variable,
                                            const std::string &origin) const
{
  const std::int64_t *material =
      variable == "boundary" ? nullptr : look_up(materials, name, origin);
  const std::int64_t *boundary =
      variable == "material" ? nullptr : look_up(boundaries, name, origin);
  if (material && boundary && *material != *boundary)
    refuse(origin + ": " + quote(name) +
           " names cells and faces. Compare it with material or boundary.");
  if (material || variable == "material")
    require_material(material, name, origin);
  else if (boundary || variable == "boundary")
    boundary_ids('"' + name + '"', origin);
  if (!material && !boundary)
    return std::nullopt;
  return material ? *material : *boundary;
}

std::string Groups::replace_names(const std::string &formula, const std::string &origin,
                                  std::set<std::int64_t> &selected) const
{
  const Tokens tokens(formula);
  std::string result;
  for (std::size_t i = 0; i < tokens.list.size(); ++i)
  {
    const std::string word = trim(tokens.list[i]);
    const Tokens::Comparison comparison = tokens.comparison_of(i);
    std::optional<std::int64_t> number;
    if (tokens.is_name(i))
      number = resolve(unquoted(word), comparison.variable, origin);
    result += number ? "(" + std::to_string(*number) + ")" : tokens.list[i];

    if (tokens.is_number(i) && comparison.is_plain && checks_numbers)
    {
      const double value = std::strtod(word.c_str(), nullptr);
      const bool is_id = value == std::floor(value) && value < 1e15;
      number = is_id ? std::llround(value) : 0;
      if (comparison.variable == "material")
        require_material(is_id ? &*number : nullptr, word, origin);
      else
        boundary_ids(is_id ? std::to_string(*number) : word, origin);
    }
    if (number && comparison.variable == "boundary" && comparison.is_equality)
      selected.insert(*number);
  }
  return result;
}

void Groups::claim_node_sets(const std::string &text, const std::string &origin)
{
  if (boundary_numbers.empty() || *boundary_numbers.begin() >= 0)
    return;
  std::vector<std::string> words;
  for (const std::string &list : split_list(text, ';'))
    for (const std::string &item : split_list(list, ','))
      words.push_back(item);
  const Tokens tokens(text);
  for (std::size_t i = 0; i < tokens.list.size(); ++i)
    if (tokens.is_name(i) && tokens.comparison_of(i).variable == "boundary")
      words.push_back(trim(tokens.list[i]));

  for (const std::string &word : words)
    if (const std::int64_t *set = look_up(boundaries, unquoted(word), origin); set && *set < 0)
      for (auto &[id, numbers] : combinations)
        if (numbers[0] == 0 && std::count(numbers.begin(), numbers.end(), *set) > 0)
          numbers.erase(numbers.begin());
  if (boundary_ids(0).empty())
    boundary_numbers.erase(0);
}

std::string Groups::show(const Names &names, const std::int64_t number)
{
  std::vector<std::string> own;
  for (const auto &[name, named] : names)
    if (named == number && name != std::to_string(number) && !repeats_name(names, name))
      own.push_back(quote(name));
  return number < 0 ? join(own)
                    : std::to_string(number) + (own.empty() ? "" : " (" + join(own) + ")");
}
} // namespace hypercircle::driver
