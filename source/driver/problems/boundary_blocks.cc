#include "driver/problems/boundary_blocks.h"

#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
using Block = Settings::Block;

std::vector<std::string> value_of(const Block &block)
{
  std::vector<std::string> components = split_list(block.text("Value"), ';');
  for (std::string &component : components)
    if (component.empty())
      block.refuse("Value", "a formula is empty.");
    else if (lower_case(component) == "free")
      component.clear();
  return components;
}

/// The entries of a block that state a condition. One that has its default states none, so a block
/// may list them all.
std::vector<std::string> conditions_of(const Block &block)
{
  std::vector<std::string> entries;
  for (const auto &[name, entry] : block.entries)
    if (name == "Value" ? !entry.value.empty()
                        : name != "Ambient" && entry.value != "0" && entry.value != "false")
      entries.push_back(name);
  if (block.text("Ambient", "0") != "0" && !block.has("Transfer coefficient"))
    block.refuse("Ambient", "it needs a Transfer coefficient.");
  return entries;
}

bool is_support(const std::string &entry)
{
  return entry == "Value" || entry == "Roller";
}

/// Joins the components that two blocks hold, and returns whether they agree.
bool merge_value(const std::vector<std::string> &added, std::vector<std::string> &value)
{
  if (value.empty())
    value = added;
  bool agree = value.size() == added.size();
  for (std::size_t i = 0; agree && i < value.size(); ++i)
  {
    value[i] = value[i].empty() ? added[i] : value[i];
    agree = added[i].empty() || added[i] == value[i];
  }
  return agree;
}

void add_entry(const Block &block, const std::string &entry, FaceCondition &condition)
{
  const auto contradict = [&](const std::string &other_entry, const std::string &remedy)
  {
    const Block &other = *condition.blocks.at(other_entry);
    block.refuse(entry, "it contradicts " + join({"Boundaries", other.name, other_entry}, "/") +
                            (&other == &block ? ". " : " on the faces that lie in both groups. ") +
                            remedy);
  };
  for (const auto &[other_entry, other] : condition.blocks)
    if (other_entry != entry && (is_support(entry) || is_support(other_entry)))
      contradict(other_entry,
                 "A face takes a Value, a Roller or loads, and only one of the three.");
    else if (other_entry == entry && entry != "Value" &&
             (other->text(entry) != block.text(entry) ||
              (entry == "Transfer coefficient" &&
               other->text("Ambient", "0") != block.text("Ambient", "0"))))
      contradict(entry, "Give each face one value.");
  if (entry == "Value" && !merge_value(value_of(block), condition.value))
    contradict(entry, "Give each face one value.");
  condition.blocks.emplace(entry, &block);
}
} // namespace

FaceCondition::Kind FaceCondition::kind() const
{
  const std::size_t n_free = std::count(value.begin(), value.end(), "");
  return block_of("Roller") != nullptr ? Kind::roller
         : n_free == value.size()      ? Kind::loaded
         : n_free == 0                 ? Kind::held
                                       : Kind::partly_held;
}

std::string FaceCondition::show() const
{
  const auto show_component = [](const std::string &text) { return text.empty() ? "free" : text; };
  std::vector<std::string> parts;
  for (const auto &[entry, block] : blocks)
  {
    parts.push_back(entry + " = " +
                    (entry == "Value" ? join_as(value, show_component, "; ") : block->text(entry)));
    if (entry == "Transfer coefficient")
      parts.push_back("Ambient = " + block->text("Ambient", "0"));
  }
  return join(parts);
}

std::map<unsigned, FaceCondition> read_boundary_blocks(const Settings &settings,
                                                       const Groups &groups)
{
  std::map<unsigned, FaceCondition> conditions;
  for (const Block &block : settings.blocks("Boundaries"))
  {
    groups.refuse_inner_faces(block.name, block.locate());
    for (const unsigned id : groups.boundary_ids(block.name, block.locate()))
      for (const std::string &entry : conditions_of(block))
        add_entry(block, entry, conditions[id]);
  }
  return conditions;
}

std::vector<std::string> names_of_held_faces(const Settings &settings)
{
  std::vector<std::string> names;
  for (const Block &block : settings.blocks("Boundaries"))
    if (FaceCondition{value_of(block), {}}.kind() == FaceCondition::Kind::held)
      names.push_back(block.name);
  return names;
}
} // namespace hypercircle::driver
