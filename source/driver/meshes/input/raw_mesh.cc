#include "driver/meshes/input/raw_mesh.h"

#include "driver/limits.h"
#include "driver/text.h"

namespace hypercircle::driver
{
const Topology &topology(const Shape shape)
{
  // clang-format off
  static const std::array<Topology, 8> table = {{
      {0, 1, {}, {}},
      {1, 2, {{0, 1}}, {}},
      {2, 3, {{0, 1}, {1, 2}, {2, 0}}, {{0, 1}, {1, 2}, {2, 0}}},
      {2, 4, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}},
      {3, 4, {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}},
             {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}}},
      {3, 5, {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {0, 4}, {1, 4}, {2, 4}, {3, 4}},
             {{0, 1, 2, 3}, {0, 4, 1}, {1, 4, 2}, {2, 4, 3}, {3, 4, 0}}},
      {3, 6, {{0, 1}, {1, 2}, {2, 0}, {3, 4}, {4, 5}, {5, 3}, {0, 3}, {1, 4}, {2, 5}},
             {{0, 1, 2}, {3, 5, 4}, {0, 3, 4, 1}, {1, 4, 5, 2}, {2, 5, 3, 0}}},
      {3, 8, {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {4, 5}, {5, 6}, {6, 7}, {7, 4}, {0, 4}, {1, 5}, {2, 6}, {3, 7}},
             {{0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}}}}};
  // clang-format on
  return table.at(static_cast<unsigned>(shape));
}

Shape face_shape(const std::size_t n_corners)
{
  return n_corners == 2 ? Shape::line : n_corners == 3 ? Shape::triangle : Shape::quadrilateral;
}

unsigned RawMesh::dimension() const
{
  unsigned highest = 0;
  for (const Element &element : elements)
    highest = std::max(highest, element.dimension());
  return highest;
}

void RawMesh::refuse(const std::string &message) const
{
  driver::refuse(file + ": " + message);
}

void RawMesh::refuse(const Element &element, const std::string &message) const
{
  refuse("element " + std::to_string(element.label) + " " + message);
}

const dealii::Point<3> &RawMesh::position(const Element &element, const unsigned i) const
{
  const auto node = nodes.find(element.nodes[i]);
  if (node == nodes.end())
    refuse(element, "uses node " + std::to_string(element.nodes[i]) + ", which the file lacks.");
  return node->second;
}

void RawMesh::add_to_group(Element &element, const std::int64_t number) const
{
  if (number == 0 || std::count(element.groups.begin(), element.groups.end(), number) > 0)
    return;
  if (element.groups.size() == limits::groups_of_element)
    refuse(element, "lies in more than " + std::to_string(limits::groups_of_element) + " groups.");
  element.groups.push_back(number);
}

std::unordered_map<Label, double> *RawMesh::wanted_array(const std::string &name)
{
  const std::string word = as_identifier(name);
  return formula_words.count(word) > 0 ? &arrays[word] : nullptr;
}

void RawMesh::note(const std::size_t count, const std::string &text)
{
  if (count > 0)
    notes.push_back(text + " (" + std::to_string(count) + ").");
}

std::vector<std::string> RawMesh::all_notes() const
{
  std::vector<std::string> result = notes;
  for (const auto &[kind, items] : unused)
    result.push_back("These " + kind + " are unused: " + join_some({items.begin(), items.end()}) +
                     ".");
  if (!why_no_groups.empty() && !takes_ids_from_entities)
    result.push_back(why_no_groups);
  return result;
}
} // namespace hypercircle::driver
