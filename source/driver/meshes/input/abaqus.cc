// The syntax of Abaqus' input files, which CalculiX, Gmsh and meshio write too.

#include "driver/files.h"
#include "driver/meshes/input/abaqus_model.h"
#include "driver/meshes/input/abaqus_types.h"
#include "driver/meshes/input/scanner.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
using Fields = std::vector<std::string>;

/// Without quotes, which protect commas. Empty last fields are dropped.
Fields fields_of(const std::string &line, const bool keeps_case = false)
{
  Fields fields(1);
  bool is_quoted = false;
  for (const char c : line)
    if (c == '"')
      is_quoted = !is_quoted;
    else if (c == ',' && !is_quoted)
      fields.emplace_back();
    else
      fields.back() += c;
  for (std::string &field : fields)
    field = keeps_case ? trim(field) : lower_case(trim(field));
  while (fields.size() > 1 && fields.back().empty())
    fields.pop_back();
  return fields;
}

/// Blanks do not count in keywords and their parameters, and both may be cut short.
std::string complete(std::string word, const std::size_t least_size,
                     const std::initializer_list<const char *> known)
{
  word.erase(std::remove(word.begin(), word.end(), ' '), word.end());
  for (const char *name : known)
    if (word.size() >= least_size && starts_with(name, word))
      return name;
  return word;
}

/// The rectangular system of *System, or the placement of an instance.
struct Placement
{
  dealii::Point<3> operator()(const dealii::Point<3> &x) const { return origin + axes * x; }

  dealii::Point<3> origin;
  dealii::Tensor<2, 3> axes{{{1., 0., 0.}, {0., 1., 0.}, {0., 0., 1.}}}; ///< In its columns.
};

class AbaqusReader
{
public:
  AbaqusReader(Scanner &in, RawMesh &mesh, const FileReader &read_included)
      : in(in), mesh(mesh), read_included(read_included), model(mesh)
  {
  }

  void read()
  {
    read_lines();
    leave_scope();
    for (const auto &part : model.parts)
      if (!model.instances.empty() && placed_parts.count(part.first) == 0)
        mesh.unused["parts, which have no instance,"].insert(quote(part.first));
    model.finish();
  }

private:
  AbaqusModel::Scope &scope() { return model.scopes[current]; }
  bool has(const char *option) const { return options.count(option) > 0; }

  void read_lines()
  {
    model.allow_for(in.rest().size());
    while (!in.at_end())
      if (const std::string line = in.line(); starts_with(line, "**"))
        continue;
      else if (line[0] == '*')
        read_keyword(line);
      else
        read_data(line);
  }

  /// The lines of another file go on with the keyword before them.
  void include(const std::string &name)
  {
    if (!read_included || depth == 5)
      in.refuse("the file " + quote(name) +
                " cannot be included here. Includes nest at most five deep.");
    const Path path = Path(mesh.file).parent_path() / name;
    const std::string text = decode(read_included(path));
    Scanner outer = std::exchange(in, Scanner(text, path));
    ++depth;
    read_lines();
    --depth;
    in = std::move(outer);
  }

  void read_keyword(std::string line)
  {
    while (line.back() == ',' && is_continuation(in.next_line()))
      line += in.line();
    const Fields fields = fields_of(line.substr(1), true);
    const std::string name =
        complete(lower_case(fields[0]), 4,
                 {"node", "element", "elset", "nset", "surface", "system", "part", "instance",
                  "assembly", "heading", "include", "solidsection", "shellsection",
                  "membranesection", "cohesivesection", "endpart", "endinstance"});
    std::map<std::string, std::string> given;
    for (auto field = fields.begin() + 1; field != fields.end(); ++field)
    {
      const std::size_t sign = std::min(field->find('='), field->size());
      const std::string option = complete(lower_case(field->substr(0, sign)), 1,
                                          {"elset", "nset", "name", "type", "generate", "input",
                                           "instance", "internal", "material", "part", "system"});
      const std::string value = trim(field->substr(std::min(sign + 1, field->size())));
      given[option] = option == "input" ? value : lower_case(value);
    }
    if (name == "include")
      return include(given["input"]);
    if (std::set<std::string>{"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "import"}.count(
            name) > 0)
      in.refuse(quote(line) +
                " is not supported. Export the mesh with all its nodes and elements.");
    keyword = name;
    options = std::move(given);
    n_lines = 0;
    start_keyword(lower_case(fields[0]));
    if (has("input") &&
        (keyword == "node" || keyword == "element" || keyword == "elset" || keyword == "nset"))
      include(std::string(options["input"]));
  }

  void start_keyword(const std::string &written)
  {
    const std::set<std::string> silent = {"heading",     "preprint", "assembly",
                                          "endassembly", "endstep",  "node"};
    if (keyword == "part" || keyword == "instance")
      enter_scope();
    else if (keyword == "endpart" || keyword == "endinstance")
      leave_scope();
    else if (keyword == "system")
      system = {};
    else if (keyword == "element")
      read_type();
    else if (keyword == "elset" || keyword == "nset" || keyword == "surface")
      start_set();
    else if (is_section())
      scope().sections.emplace_back(options["material"], options["elset"]);
    else if (silent.count(keyword) == 0)
      mesh.unused["keywords"].insert(quote("*" + written));
  }

  static bool is_continuation(const std::string &line)
  {
    const std::string first = complete(fields_of(line)[0], 3, {"generate", "internal", "unsorted"});
    return !starts_with(line, "*") && (line.find('=') != std::string::npos || first == "generate" ||
                                       first == "internal" || first == "unsorted");
  }

  bool is_section() const
  {
    return keyword == "solidsection" || keyword == "shellsection" || keyword == "membranesection" ||
           keyword == "cohesivesection";
  }

  void enter_scope()
  {
    leave_scope();
    current = model.scopes.size();
    const bool is_part = keyword == "part";
    const auto part = model.parts.find(options["part"]);
    if (is_part || part == model.parts.end())
      model.scopes.emplace_back();
    else
      copy_part(part->second);
    placed_parts.insert(is_part ? "" : options["part"]);
    scope().name = options["name"];
    scope().is_part = is_part;
    if (!(is_part ? model.parts : model.instances).emplace(scope().name, current).second)
      in.refuse("the " + keyword + " " + quote(scope().name) + " is defined twice.");
  }

  void copy_part(const std::size_t number)
  {
    AbaqusModel::Scope copy = model.scopes[number];
    model.expand_by(5. * static_cast<double>(copy.nodes.size() + copy.elements.size() +
                                             copy.sides.size() + copy.sections.size()));
    for (auto &sets : copy.sets)
      for (auto &entry : sets)
      {
        model.expand_by(5. + static_cast<double>(entry.second.members.size()));
        for (AbaqusModel::Member &member : entry.second.members)
          member.scope = current;
      }
    model.scopes.push_back(std::move(copy));
  }

  void leave_scope()
  {
    if (current != 0)
      for (const auto &[label, x] : std::exchange(scope().nodes, {}))
        in.add_node(scope().nodes, label, placement(x));
    current = 0;
    placement = system = {};
  }

  void read_type()
  {
    const std::string name = complete(options["type"], 0, {});
    const auto known = abaqus_type(name);
    if (!known)
      in.refuse("the element type " + quote(name) + " is not supported.");
    type = *known;
    if (type.is_left_out)
      mesh.unused["element types"].insert(quote(name));
    else if (name.find("ax") != std::string::npos)
      mesh.unused["properties"].insert("the axial symmetry of " + quote(name));
    if (has("elset"))
      set_named(AbaqusModel::element, options["elset"]).is_block = true;
  }

  AbaqusModel::Set &set_named(const AbaqusModel::Kind kind, const std::string &name)
  {
    const auto [set, is_new] = scope().sets.at(kind).try_emplace(name);
    if (is_new)
      set->second.position = n_sets++;
    return set->second;
  }

  std::size_t scope_of_members()
  {
    if (!has("instance") || current != 0)
      return current;
    if (model.instances.count(options["instance"]) == 0)
      return model.home(0, AbaqusModel::element);
    return model.instances.at(options["instance"]);
  }

  void start_set()
  {
    if (keyword == "elset")
      set_named(AbaqusModel::element, options["elset"]).is_internal =
          has("internal") || starts_with(options["elset"], "_");
    else if (keyword == "nset" && has("elset"))
      add_nodes_of_elements();
    else if (keyword == "nset")
      set_named(AbaqusModel::node, options["nset"]);
    else if (has("combine") || has("crop") ||
             (has("type") && options["type"] != "element" && options["type"] != "node"))
    {
      mesh.unused["surfaces"].insert(quote(options["name"]));
      keyword.clear();
    }
    else if (options["type"] != "node")
      scope().sides.push_back({options["name"], "", ""}); // It stays if the data line is blank.
  }

  void add_nodes_of_elements()
  {
    auto &nodes = set_named(AbaqusModel::node, options["nset"]).members;
    for (const auto &[s, label] :
         model.members(scope_of_members(), AbaqusModel::element, options["elset"]))
      if (const AbaqusModel::Scope &owner = model.scopes[s]; owner.positions.count(label) > 0)
        for (const Label node : owner.elements[owner.positions.at(label)].nodes)
        {
          model.expand_by(1.);
          nodes.push_back({s, node});
        }
  }

  void read_data(const std::string &line)
  {
    const Fields fields = fields_of(line);
    if (keyword == "node")
      read_node(fields);
    else if (keyword == "element" && !type.is_left_out)
      read_element(line);
    else if (keyword == "elset" || keyword == "nset")
      read_set(keyword == "nset" ? AbaqusModel::node : AbaqusModel::element, options[keyword],
               fields);
    else if (keyword == "surface" && options["type"] == "node")
      read_set(AbaqusModel::node, options["name"], {fields[0]});
    else if (keyword == "surface")
    {
      if (n_lines == 0)
        scope().sides.pop_back();
      scope().sides.push_back({options["name"], fields[0], fields.size() > 1 ? fields[1] : ""});
    }
    else if (keyword == "system")
      read_system(fields);
    else if (keyword == "instance")
      read_placement(fields);
    else if (is_section() && !fields[0].empty() && std::strtod(fields[0].c_str(), nullptr) != 1.)
      mesh.unused["properties"].insert("the thickness of a section");
    ++n_lines;
  }

  Label label(const std::string &field) const
  {
    const Label number = in.to_integer(field);
    if (number < 0 || number > 999'999'999)
      in.refuse("the label " + quote(field) + " is not between 0 and 999999999.");
    return number;
  }

  /// A field that is blank or missing is 0.
  dealii::Point<3> point(const Fields &fields, const std::size_t first) const
  {
    dealii::Point<3> x;
    for (unsigned d = 0; d < 3 && first + d < fields.size(); ++d)
      x[d] = fields[first + d].empty() ? 0. : in.to_real(fields[first + d]);
    return x;
  }

  void read_node(const Fields &fields)
  {
    dealii::Point<3> x = point(fields, 1);
    const std::string &kind = options["system"];
    if (const double angle = x[1] * dealii::numbers::PI / 180.; kind == "c")
      x = {x[0] * std::cos(angle), x[0] * std::sin(angle), x[2]};
    else if (!kind.empty() && kind != "r")
      in.refuse("*NODE with SYSTEM=" + quote(kind) +
                " is not supported. Export rectangular or cylindrical coordinates.");
    in.add_node(scope().nodes, label(fields[0]), system(x));
    if (has("nset"))
      set_named(AbaqusModel::node, options["nset"]).members.push_back({current, label(fields[0])});
  }

  dealii::Tensor<1, 3> unit(const dealii::Tensor<1, 3> &direction) const
  {
    if (!(direction.norm() > 0.) || !std::isfinite(direction.norm()))
      in.refuse("the points of *SYSTEM or *INSTANCE give no axis.");
    return direction / direction.norm();
  }

  /// The origin and a point on the first axis; then a point in the plane of the first two.
  void read_system(const Fields &fields)
  {
    dealii::Tensor<2, 3> rows = transpose(system.axes);
    if (n_lines == 0)
    {
      system.origin = point(fields, 0);
      dealii::Tensor<1, 3> axis = point(fields, 3) - system.origin;
      if (fields.size() <= 3 || (axis.norm() == 0. && system.origin.norm() == 0.))
        return;
      // Without a third point, the last axis stays as it is.
      if (starts_with(in.next_word(), "*") && !starts_with(in.next_word(), "**"))
        axis[2] = 0.;
      rows[0] = unit(axis);
    }
    else
      rows[2] = unit(cross_product_3d(rows[0], point(fields, 0) - system.origin));
    rows[1] = cross_product_3d(rows[2], rows[0]);
    system.axes = transpose(rows);
  }

  /// A translation; then a rotation by two points on its axis and an angle.
  void read_placement(const Fields &fields)
  {
    const double angle = point(fields, 6)[0] * dealii::numbers::PI / 180.;
    if (n_lines == 0 && fields.size() <= 3)
      placement.origin = point(fields, 0);
    else if (angle != 0.)
    {
      const dealii::Point<3> pivot = point(fields, 0);
      const dealii::Tensor<1, 3> axis = unit(point(fields, 3) - pivot);
      const auto turn = [&](const dealii::Tensor<1, 3> &v)
      {
        return std::cos(angle) * v + std::sin(angle) * cross_product_3d(axis, v) +
               (1. - std::cos(angle)) * (axis * v) * axis;
      };
      dealii::Tensor<2, 3> rows = transpose(placement.axes);
      for (unsigned d = 0; d < 3; ++d)
        rows[d] = turn(rows[d]);
      placement = {pivot + turn(placement.origin - pivot), transpose(rows)};
    }
  }

  void read_element(std::string line)
  {
    Fields fields = fields_of(line);
    const bool is_variable = type.shape != Shape::line;
    while (fields.size() <= type.n_nodes ||
           (is_variable && fields.size() <= type.most_nodes && line.back() == ',' &&
            !starts_with(in.next_word(), "*")))
      if (line = in.line(); !starts_with(line, "**"))
        for (std::string &field : fields_of(line))
          fields.push_back(std::move(field));
    if (fields.size() > type.most_nodes + 1)
      in.refuse("an element of this type has " + std::to_string(type.most_nodes) + " nodes.");
    if (type.shape == Shape::line && line.find('.') != std::string::npos)
    {
      mesh.unused["elements"].insert("those between instances");
      return;
    }

    RawMesh::Element element{label(fields[0]), type.shape, {}, {}};
    const bool is_full = fields.size() == 28 && std::none_of(fields.begin() + 1, fields.end(),
                                                             [](const std::string &field) {
                                                               return field.empty() || field == "0";
                                                             });
    for (unsigned i = 0; i < (type.most_nodes == 27 ? 20 : type.n_nodes); ++i)
      element.nodes.push_back(label(fields[i + 1]));
    for (const unsigned i :
         {27, 25, 24, 26, 22, 23, 21}) // The faces and the centre of a hexahedron.
      if (is_full)
        element.nodes.push_back(label(fields[i]));
    if (type.most_nodes == 27 && !is_full)
      mesh.unused["nodes"].insert("those inside faces and cells, where a cell lacks some");
    if (!scope().positions.emplace(element.label, scope().elements.size()).second)
      in.refuse("element " + fields[0] + " is defined twice.");
    if (has("elset"))
      set_named(AbaqusModel::element, options["elset"]).members.push_back({current, element.label});
    scope().elements.push_back(std::move(element));
  }

  void read_set(const AbaqusModel::Kind kind, const std::string &name, const Fields &fields)
  {
    std::vector<AbaqusModel::Member> &members = set_named(kind, name).members;
    if (!has("generate"))
    {
      for (const std::string &field : fields)
        if (!field.empty())
          for (const AbaqusModel::Member &member : model.members(scope_of_members(), kind, field))
            members.push_back(member);
      return;
    }
    const Label first = label(fields[0]);
    const Label last = label(fields.size() > 1 ? fields[1] : "");
    const Label step = fields.size() > 2 ? label(fields[2]) : 1;
    if (step < 1 || last < first)
      in.refuse("a generated set needs a first label, a last one and a positive step.");
    const std::size_t owner = model.home(scope_of_members(), kind);
    const Label count = (last - first) / step + 1;
    // A range may be far wider than the labels in it.
    const auto add_known = [&](const auto &known)
    {
      model.expand_by(static_cast<double>(known.size()));
      for (const auto &entry : known)
        if (entry.first >= first && entry.first <= last && (entry.first - first) % step == 0)
          members.push_back({owner, entry.first});
    };
    if (static_cast<double>(count) > model.budget / 100.)
      return kind == AbaqusModel::node ? add_known(model.scopes[owner].nodes)
                                       : add_known(model.scopes[owner].positions);
    model.expand_by(static_cast<double>(count));
    for (Label member = first; member <= last; member += step)
      members.push_back({owner, member});
  }

  Scanner &in;
  RawMesh &mesh;
  const FileReader &read_included;
  unsigned depth = 0; ///< Of includes.
  AbaqusModel model;
  std::size_t current = 0; ///< The scope.
  std::string keyword;
  std::map<std::string, std::string> options;
  std::size_t n_lines = 0; ///< Of data, since the keyword.
  std::size_t n_sets = 0;
  AbaqusType type{};
  Placement system, placement;
  std::set<std::string> placed_parts;
};
} // namespace

void parse_abaqus(Scanner &in, RawMesh &mesh, const FileReader &read_included)
{
  AbaqusReader(in, mesh, read_included).read();
}
} // namespace hypercircle::driver
