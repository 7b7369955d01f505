#include "driver/parameters/settings.h"

#include "driver/limits.h"
#include "driver/text.h"

#include <boost/algorithm/string/replace.hpp>
#include <boost/property_tree/xml_parser.hpp>

#include <sstream>

namespace hypercircle::driver
{
namespace
{
/// ParameterHandler writes other characters than letters and digits as _ and two hex digits.
std::string demangle(const std::string &name)
{
  std::string result;
  for (std::size_t i = 0; i < name.size(); ++i)
    if (name[i] == '_')
    {
      result += static_cast<char>(std::stoi(name.substr(i + 1, 2), nullptr, 16));
      i += 2;
    }
    else
      result += name[i];
  return result;
}

/// ParameterHandler lists its entries only by printing them.
std::vector<Settings::Entry> list_entries(const dealii::ParameterHandler &parameters)
{
  using Tree = boost::property_tree::ptree;
  std::stringstream xml;
  parameters.print_parameters(xml, dealii::ParameterHandler::XML |
                                       dealii::ParameterHandler::KeepDeclarationOrder);
  Tree root;
  boost::property_tree::read_xml(xml, root);
  std::vector<Settings::Entry> entries;
  const std::function<void(const Tree &, const std::string &)> visit =
      [&](const Tree &tree, const std::string &prefix)
  {
    for (const auto &[name, node] : tree)
      if (const auto value = node.get_optional<std::string>("default_value"))
        entries.push_back({prefix + demangle(name), *value, node.get<std::string>("documentation"),
                           node.get<std::string>("pattern_description"), *value, ""});
      else
        visit(node, prefix + demangle(name) + "/");
  };
  visit(root.get_child("ParameterHandler"), "");
  return entries;
}

/// The text between a keyword of a pattern's description and the next of these characters.
std::string after(const std::string &pattern, const std::string &keyword, const char *ends)
{
  const std::size_t found = pattern.find(keyword);
  if (found == std::string::npos)
    return "";
  const std::size_t begin = found + keyword.size();
  return pattern.substr(begin, pattern.find_first_of(ends, begin) - begin);
}

std::vector<std::string> choices_of(const std::string &pattern)
{
  return split(after(pattern, "Selection ", "]"), '|');
}

std::string describe(const std::string &pattern)
{
  const bool is_list =
      pattern.rfind("[List", 0) == 0 && pattern.find("length 0...1 ") == std::string::npos;
  if (const auto choices = choices_of(pattern); !choices.empty())
    return (is_list ? "a list of " : "one of ") + join(choices);
  const bool is_whole = pattern.find("[Integer") != std::string::npos;
  const std::string range = after(pattern, is_whole ? "[Integer range " : "[Double ", " ]");
  const std::size_t dots = range.find("...");
  if (dots == std::string::npos)
    return pattern == "[Anything]" ? "text" : pattern;
  const std::string low = range.substr(0, dots);
  const std::string high = range.substr(dots + 3);
  const auto is_open = [](const std::string &end)
  { return end.find("MAX") != std::string::npos || end.find("214748364") != std::string::npos; };
  return std::string(is_list ? "a list of " : "a ") + (is_whole ? "whole number" : "number") +
         (is_list ? "s" : "") + (is_open(low) ? "" : " from " + low) +
         (is_open(high) ? "" : " to " + high);
}

std::string section_of(const std::string &name)
{
  return name.substr(0, name.rfind('/') + 1);
}

/// The section with blocks in which an entry or a subsection lies, or an empty text.
std::string block_section_of(const std::string &name)
{
  for (const char *section : {"Materials", "Boundaries", "Quantities"})
    if (starts_with(lower_case(name), lower_case(section) + "/"))
      return section;
  return "";
}

std::string escaped(const std::string &text)
{
  return boost::replace_all_copy(text, "#", "\\#");
}
} // namespace

std::string Settings::Block::locate(const std::string &entry) const
{
  return (has(entry) ? entries.at(entry).origin : origin) + ": " + section + "/" + name +
         (entry.empty() ? "" : "/" + entry);
}

void Settings::Block::refuse(const std::string &entry, const std::string &message) const
{
  driver::refuse(locate(entry) + ": " + message);
}

Settings::Settings(const std::vector<Assignment> &assignments)
    : parameters(std::make_unique<dealii::ParameterHandler>())
{
  declare_entries(*parameters);
  for (const Entry &declared : list_entries(*parameters))
    (block_section_of(declared.name).empty() ? list : block_entries).push_back(declared);
  for (const Assignment &assignment : assignments)
  {
    const std::string section = block_section_of(assignment.entry);
    Entry *target = section.empty() ? resolve(assignment) : resolve_in_block(section, assignment);
    if (target == nullptr)
      continue;
    const std::string own_name = target->name.substr(section_of(target->name).size());
    assign(*target, assignment,
           section.empty()          ? target->name
           : section == "Materials" ? ""
                                    : join({section, "NAME", own_name}, "/"));
  }
}

Settings::Settings(Settings &&) noexcept = default;
Settings::~Settings() = default;

Settings::Entry *Settings::resolve(const Assignment &assignment)
{
  const bool is_section =
      !assignment.entry.empty() && assignment.entry.back() == '/' && assignment.value.empty();
  const std::string wanted = lower_case(assignment.entry);
  std::vector<std::string> names;
  std::vector<std::string> namesakes;
  for (Entry &known : list)
  {
    const std::string name = lower_case(known.name);
    if (is_section ? name.rfind(wanted, 0) == 0 : name == wanted)
      return is_section ? nullptr : &known;
    if (!is_section || !section_of(name).empty())
      names.push_back(is_section ? section_of(known.name) : known.name);
    if (name.substr(section_of(name).size()) == wanted.substr(section_of(wanted).size()))
      namesakes.push_back(known.name);
  }
  if (is_section)
    names.insert(names.end(), {"Materials/", "Boundaries/", "Quantities/"});
  const auto shown = [&](const std::string &name)
  { return quote(is_section ? name.substr(0, name.size() - 1) : name); };
  driver::refuse(assignment.origin + ": there is no " + (is_section ? "subsection " : "entry ") +
                 shown(assignment.entry) + ". Did you mean " +
                 shown(nearest(assignment.entry, namesakes.empty() ? names : namesakes)) + "?");
}

Settings::Entry *Settings::resolve_in_block(const std::string &section,
                                            const Assignment &assignment)
{
  std::vector<Block> &own = sections[section];
  const std::string path = assignment.entry.substr(section.size() + 1);
  if (path.empty())
    return nullptr;
  const std::string name = path.substr(0, path.rfind('/'));
  const std::string wanted = path.substr(section_of(path).size());
  if (section_of(path).empty() || name.empty())
    driver::refuse(assignment.origin + ": the entries of " + section +
                   " stand in a subsection with the name of a " +
                   (section == "Quantities" ? "quantity." : "group."));
  auto block = std::find_if(own.begin(), own.end(), [&](const Block &b) { return b.name == name; });
  // Groups may differ in their letter case alone, so only --set takes any case.
  if (block == own.end() && !assignment.from_file)
    block = std::find_if(own.begin(), own.end(),
                         [&](const Block &b) { return lower_case(b.name) == lower_case(name); });
  if (block == own.end())
    block = own.insert(block, {section, name, assignment.origin});
  if (own.size() > limits::blocks)
    block->refuse("", "a section may have at most " + std::to_string(limits::blocks) + " blocks.");
  if (wanted.empty())
    return nullptr;

  // A material may set what Problem does.
  const std::string prefix = section == "Materials" ? "Problem/" : section + "/NAME/";
  std::vector<std::string> names;
  for (const Entry &known : section == "Materials" ? list : block_entries)
    if (starts_with(known.name, prefix) &&
        lower_case(names.emplace_back(known.name.substr(prefix.size()))) == lower_case(wanted))
      return &block->entries
                  .try_emplace(names.back(), Entry{join({section, block->name, names.back()}, "/"),
                                                   "", "", known.pattern, "", ""})
                  .first->second;
  driver::refuse(assignment.origin + ": " + section + "/" + name + " has no entry " +
                 quote(wanted) + ". Did you mean " + quote(nearest(wanted, names)) + "?");
}

const std::vector<Settings::Block> &Settings::blocks(const std::string &section) const
{
  static const std::vector<Block> none;
  return has_section(section) ? sections.at(section) : none;
}

std::string Settings::blocks_as_text(const std::string &left_out) const
{
  std::ostringstream out;
  for (const auto &[section, own] : sections)
  {
    out << "\nsubsection " << section << '\n';
    for (const Block &block : own)
    {
      out << "  subsection " << escaped(block.name) << '\n';
      for (const auto &[name, entry] : block.entries)
        if (name != left_out)
          out << "    set " << name << " = " << escaped(entry.value) << '\n';
      out << "  end\n";
    }
    out << "end\n";
  }
  return out.str();
}

void Settings::assign(Entry &target, const Assignment &assignment, const std::string &declared)
{
  const auto reject = [&](const std::string &message)
  {
    driver::refuse((target.origin.empty() ? "" : target.origin + ": ") + target.name + ": " +
                   message);
  };
  // The command line is meant to override the file.
  if (!target.origin.empty() && (assignment.from_file || target.origin == assignment.origin))
    warnings.push_back(assignment.origin + ": " + target.name + " is set twice, also at " +
                       target.origin + ". The later value counts.");
  target.origin = assignment.origin;
  target.value = assignment.value;

  if (const auto choices = choices_of(target.pattern); !choices.empty())
  {
    std::vector<std::string> items = split(target.value, ',');
    for (std::string &item : items)
    {
      const std::string best = nearest(item, choices);
      if (lower_case(best) != lower_case(item))
        reject(quote(item) + " is not one of " + join(choices) + ". Did you mean " + quote(best) +
               "?");
      item = best;
    }
    target.value = join(items);
  }

  if (declared.empty())
    return;
  std::vector<std::string> path = split(declared, '/');
  const std::string name = path.back();
  path.pop_back();
  for (const std::string &section : path)
    parameters->enter_subsection(section);
  try
  {
    parameters->set(name, target.value);
  }
  catch (const dealii::ExceptionBase &)
  {
    const bool has_comma = target.value.find(',') != std::string::npos &&
                           target.pattern.find("Double") != std::string::npos;
    reject(quote(target.value) + " is not " + describe(target.pattern) + "." +
           (has_comma ? " Write decimals with a point, not a comma." : ""));
  }
  for (std::size_t i = 0; i < path.size(); ++i)
    parameters->leave_subsection();
}

void Settings::set_default(const std::string &name, const std::string &value)
{
  const Assignment assignment{name, value, ""};
  if (Entry &target = *resolve(assignment); target.origin.empty())
    assign(target, assignment, name);
}

void Settings::replace(const std::string &name, const std::string &value)
{
  const Assignment assignment{name, value, ""};
  Entry &target = *resolve(assignment);
  target.origin.clear();
  assign(target, assignment, name);
}

const Settings::Entry &Settings::entry(const std::string &name) const
{
  const auto found = std::find_if(list.begin(), list.end(),
                                  [&](const Entry &known) { return known.name == name; });
  if (found == list.end())
    fail("The entry " + name + " is not declared.");
  return *found;
}

std::vector<double> Settings::numbers(const std::string &name) const
{
  std::vector<double> values;
  for (const std::string &item : split(text(name), ','))
    if (!item.empty())
      values.push_back(std::strtod(item.c_str(), nullptr));
  return values;
}

std::string Settings::locate(const std::string &name) const
{
  const std::string &origin = entry(name).origin;
  return origin.empty() ? name : origin + ": " + name;
}

void Settings::refuse(const std::string &name, const std::string &message) const
{
  driver::refuse(locate(name) + ": " + message);
}

void Settings::check_unused(const std::set<std::string> &names) const
{
  for (const std::string &name : names)
    if (text(name) != entry(name).default_value)
      refuse(name,
             "the model " + quote(text("Model")) + " does not use it. Leave it out, or set Model.");
}

void Settings::within(const std::string &section,
                      const std::function<void(dealii::ParameterHandler &)> &read) const
{
  parameters->enter_subsection(section);
  read(*parameters);
  parameters->leave_subsection();
}

std::string Settings::as_parameter_file() const
{
  std::ostringstream out;
  std::vector<std::string> open;
  const auto move_to = [&](const std::vector<std::string> &sections)
  {
    while (open.size() > sections.size() || !std::equal(open.begin(), open.end(), sections.begin()))
    {
      open.pop_back();
      out << std::string(2 * open.size(), ' ') << "end\n";
    }
    while (open.size() < sections.size())
    {
      out << '\n'
          << std::string(2 * open.size(), ' ') << "subsection " << sections[open.size()] << '\n';
      open.push_back(sections[open.size()]);
    }
  };
  for (const Entry &known : list)
  {
    std::vector<std::string> path = split(known.name, '/');
    const std::string name = path.back();
    path.pop_back();
    move_to(path);
    const std::string indent(2 * open.size(), ' ');
    for (const std::string &line : dealii::Utilities::break_text_into_lines(known.description, 90))
      out << indent << "# " << line << '\n';
    out << indent << trim("set " + name + " = " + escaped(known.value)) << '\n';
  }
  move_to({});
  return out.str() + blocks_as_text();
}

std::string Settings::as_given() const
{
  std::string text;
  // A path would tell a reader of the report about the user's machine.
  for (const Entry &known : list)
    if (!known.origin.empty() && !starts_with(known.name, "Output/") && known.name != "Plugins")
      text += known.name + " = " +
              (known.name == "Mesh/File" || known.name == "Mesh/Geometry"
                   ? Path(known.value).filename().string()
                   : known.value) +
              '\n';
  return text + blocks_as_text();
}

std::string Settings::as_reference() const
{
  std::ostringstream out;
  out << "# Parameters\n\n`hypercircle --print-reference` writes this page. [The "
         "driver](driver.md) explains formulas\nand output.\n";
  std::string section = "none yet";
  std::vector<Entry> all = list;
  all.insert(all.end(), block_entries.begin(), block_entries.end());
  for (const Entry &known : all)
  {
    if (section_of(known.name) != section)
    {
      section = section_of(known.name);
      out << "\n## " << (section.empty() ? "Top level" : section.substr(0, section.size() - 1))
          << "\n\n| Entry | Default | Value | Meaning |\n|---|---|---|---|\n";
    }
    out << "| `" << known.name.substr(section.size()) << "` | "
        << (known.default_value.empty() ? "" : "`" + known.default_value + "`") << " | "
        << describe(known.pattern) << " | " << known.description << " |\n";
  }
  out << "\n## Materials/NAME\n\nA material may set each formula of Problem that acts in the "
         "cells. "
         "Problem gives the default.\n";
  return out.str();
}
} // namespace hypercircle::driver
