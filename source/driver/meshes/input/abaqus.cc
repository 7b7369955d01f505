// Abaqus input files with one part. Surfaces give boundary ids; sections, or else the element sets
// of *Element, give material ids.

#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

#include <optional>
#include <set>

namespace hypercircle::driver
{
namespace
{
/// The number that a name such as Surf-3 or EB12 ends in.
std::optional<std::int64_t> final_number(const std::string &name)
{
  const std::string digits = name.substr(name.find_last_not_of("0123456789") + 1);
  if (digits.empty() || digits.size() > 9)
    return std::nullopt;
  return std::stoi(digits);
}

/// Each name keeps its final number if no other has taken it. The rest count on from the greatest.
std::map<std::string, std::int64_t> assign_ids(const std::vector<std::string> &names)
{
  std::map<std::string, std::int64_t> ids;
  std::set<std::int64_t> taken;
  for (const std::string &name : names)
    if (const auto number = final_number(name); number && taken.insert(*number).second)
      ids[name] = *number;
  std::int64_t last = taken.empty() ? 0 : *taken.rbegin();
  for (const std::string &name : names)
    if (ids.count(name) == 0)
      ids[name] = ++last;
  return ids;
}

class AbaqusReader
{
public:
  explicit AbaqusReader(Scanner &in) : in(in) {}

  RawMesh read()
  {
    while (!in.at_end())
      if (const std::string line = in.line(); line.rfind("**", 0) == 0)
        continue;
      else if (line[0] == '*')
        read_keyword(line);
      else if (keyword != "*heading")
        read_data(line);
    finish();
    return std::move(mesh);
  }

private:
  static std::vector<std::string> fields_of(const std::string &line)
  {
    std::vector<std::string> fields = split(line, ',');
    if (fields.size() > 1 && fields.back().empty())
      fields.pop_back();
    return fields;
  }

  void read_keyword(std::string line)
  {
    while (line.back() == ',' && !in.at_end() &&
           Scanner(in).line().find('=') != std::string::npos && Scanner(in).word()[0] != '*')
      line += in.line();
    line.erase(std::remove(line.begin(), line.end(), '"'), line.end());
    const std::vector<std::string> fields = fields_of(decode(line));
    keyword = lower_case(fields[0]);
    options.clear();
    for (const std::string &field : fields)
      if (const auto pair = split(lower_case(field), '='); !pair.empty())
        options[pair[0]] = pair.back();

    const std::set<std::string> unsupported = {"*include", "*ngen",  "*nfill", "*ncopy",
                                               "*nmap",    "*elgen", "*elcopy"};
    if (unsupported.count(keyword) > 0 || options.count("input") > 0 ||
        (keyword == "*instance" && ++n_instances > 1))
      in.refuse(quote(line) +
                " is not supported. Export one part, with all nodes and elements in one file.");
    if (keyword == "*element")
      read_type(options["type"]);
    if (keyword == "*solid section" || keyword == "*shell section")
      sections.emplace_back(options["material"], options["elset"]);
    if (keyword == "*element" && options.count("elset") > 0)
      blocks.emplace_back(options["elset"], options["elset"]);
  }

  /// A type such as C3D20R or CPS4 has the number of nodes last.
  void read_type(const std::string &type)
  {
    n_nodes = final_number(type.substr(0, type.find_last_of("0123456789") + 1)).value_or(0);
    const auto has = [&](const char *part) { return type.find(part) != std::string::npos; };
    if (type.rfind('t', 0) == 0 || has("1d"))
      shape = Shape::line;
    else if (has("c3d"))
      shape = n_nodes == 8 || n_nodes == 20   ? Shape::hexahedron
              : n_nodes == 4 || n_nodes == 10 ? Shape::tetrahedron
                                              : Shape::other_solid;
    else
      shape = n_nodes == 3 || n_nodes == 6 ? Shape::triangle : Shape::quadrilateral;
    if (n_nodes < 2 ||
        (shape == Shape::quadrilateral && n_nodes != 4 && n_nodes != 8 && n_nodes != 9))
      in.refuse("the element type " + quote(type) + " is not supported.");
  }

  void read_data(const std::string &line)
  {
    const std::vector<std::string> fields = fields_of(line);
    if (keyword == "*node")
    {
      std::array<double, 3> x{};
      for (std::size_t d = 0; d < 3 && d + 1 < fields.size(); ++d)
        x.at(d) = in.to_real(fields[d + 1]);
      in.add_node(mesh, in.to_integer(fields[0]), x);
    }
    else if (keyword == "*element")
      read_element(fields);
    else if (keyword == "*elset")
      read_set(fields);
    else if (keyword == "*surface" && options["type"] != "node")
      read_side(fields);
    else if ((keyword == "*instance" || keyword == "*system") &&
             std::any_of(fields.begin(), fields.end(),
                         [&](const std::string &field) { return in.to_real(field) != 0.; }))
      in.refuse("a part that is moved or rotated is not supported. Export it in its place.");
  }

  void read_element(std::vector<std::string> fields)
  {
    while (fields.size() <= n_nodes)
      for (const std::string &field : fields_of(in.line()))
        fields.push_back(field);
    if (fields.size() != n_nodes + 1)
      in.refuse("an element of this type has " + std::to_string(n_nodes) + " nodes.");
    RawMesh::Element element{in.to_integer(fields[0]), shape, 0, {}};
    for (std::size_t i = 1; i < fields.size(); ++i)
      element.nodes.push_back(in.to_integer(fields[i]));
    if (!positions.emplace(element.label, mesh.elements.size()).second)
      in.refuse("element " + fields[0] + " is defined twice. Merge all parts into one mesh.");
    if (options.count("elset") > 0)
      sets[options["elset"]].insert(element.label);
    mesh.elements.push_back(std::move(element));
  }

  /// The elements that a number or the name of a set stands for, perhaps after that of the
  /// instance.
  std::set<Label> members(const std::string &field) const
  {
    const std::string name = lower_case(field);
    const std::string own = name.substr(name.rfind('.') + 1);
    for (const std::string &candidate : {name, own})
      if (const auto set = sets.find(candidate); set != sets.end())
        return set->second;
    if (own.empty() || std::isdigit(static_cast<unsigned char>(own[0])) == 0 ||
        positions.count(in.to_integer(own)) == 0)
      in.refuse("there is no element or element set " + quote(field) + ".");
    return {in.to_integer(own)};
  }

  void read_set(const std::vector<std::string> &fields)
  {
    std::set<Label> &set = sets[options["elset"]];
    if (options.count("generate") == 0)
    {
      for (const std::string &field : fields)
        set.merge(members(field));
      return;
    }
    const Label first = in.to_integer(fields[0]);
    const Label last = in.to_integer(fields.size() > 1 ? fields[1] : "");
    const Label step = fields.size() > 2 ? in.to_integer(fields[2]) : 1;
    if (first < 0 || step < 1)
      in.refuse("a generated set needs a first element, a last one and a positive step.");
    for (auto element = positions.lower_bound(first);
         element != positions.end() && element->first <= last; ++element)
      if ((element->first - first) % step == 0)
        set.insert(element->first);
  }

  void read_side(const std::vector<std::string> &fields)
  {
    static const std::map<Shape, std::vector<std::vector<unsigned>>> faces = {
        {Shape::triangle, {{0, 1}, {1, 2}, {2, 0}}},
        {Shape::quadrilateral, {{0, 1}, {1, 2}, {2, 3}, {3, 0}}},
        {Shape::tetrahedron, {{0, 1, 2}, {0, 3, 1}, {1, 3, 2}, {2, 3, 0}}},
        {Shape::hexahedron,
         {{0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}}}};
    const std::size_t side = final_number(fields.back()).value_or(0) - 1;
    for (const Label label : members(fields[0]))
    {
      const RawMesh::Element &cell = mesh.elements[positions.at(label)];
      const auto list = faces.find(cell.shape);
      if (list == faces.end())
        continue;
      if (fields.size() != 2 || side >= list->second.size())
        in.refuse("a surface must name the side of its elements, such as S1.");
      const std::vector<unsigned> &corners = list->second[side];
      RawMesh::Element face{label,
                            corners.size() == 2   ? Shape::line
                            : corners.size() == 3 ? Shape::triangle
                                                  : Shape::quadrilateral,
                            0,
                            {}};
      for (const unsigned k : corners)
        face.nodes.push_back(cell.nodes[k]);
      sides.emplace_back(options["name"], face);
    }
  }

  /// The ids for the first entries of these pairs.
  template <typename List>
  static std::map<std::string, std::int64_t> ids_of(const List &list)
  {
    std::vector<std::string> names;
    names.reserve(list.size());
    for (const auto &entry : list)
      names.push_back(entry.first);
    return assign_ids(names);
  }

  void finish()
  {
    const auto &materials = sections.empty() ? blocks : sections;
    const auto material_ids = ids_of(materials);
    for (const auto &[name, set] : materials)
      for (const Label label : members(set))
      {
        RawMesh::Element &element = mesh.elements[positions.at(label)];
        element.id = mesh.names.at(dimension_of(element.shape))[name] = material_ids.at(name);
      }
    const auto boundary_ids = ids_of(sides);
    for (auto &[name, face] : sides)
    {
      face.id = mesh.names.at(dimension_of(face.shape))[name] = boundary_ids.at(name);
      mesh.elements.push_back(face);
    }
  }

  Scanner &in;
  RawMesh mesh;
  std::string keyword;
  std::map<std::string, std::string> options;
  Shape shape = Shape::point;
  std::size_t n_nodes = 0;
  unsigned n_instances = 0;
  std::map<Label, std::size_t> positions;
  std::map<std::string, std::set<Label>> sets;
  std::vector<std::pair<std::string, std::string>> sections, blocks; ///< A name and an element set.
  std::vector<std::pair<std::string, RawMesh::Element>> sides;
};
} // namespace

RawMesh parse_abaqus(Scanner &in)
{
  return AbaqusReader(in).read();
}
} // namespace hypercircle::driver
