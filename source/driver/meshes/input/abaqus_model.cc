#include "driver/meshes/input/abaqus_model.h"

#include "driver/limits.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
using Numbers = std::map<std::string, std::int64_t>;

/// Each name keeps its final number if that is free. The rest count on from the greatest.
Numbers number_names(const std::vector<std::string> &names, const Numbers &earlier = {})
{
  Numbers numbers = earlier;
  std::set<std::int64_t> taken;
  for (const auto &entry : earlier)
    taken.insert(entry.second);
  for (const std::string &name : names)
    if (const auto number = final_number(name);
        number && numbers.count(name) == 0 && taken.insert(*number).second)
      numbers[name] = *number;
  std::int64_t last = taken.empty() ? 0 : *taken.rbegin();
  for (const std::string &name : names)
    if (numbers.count(name) == 0)
      numbers[name] = ++last;
  return numbers;
}

/// Gmsh names a block after its entity, and writes the physical groups as further sets.
bool is_gmsh_entity(const std::string &name)
{
  const std::string stem = name.substr(0, name.find_last_not_of("0123456789") + 1);
  return stem != name && (stem == "line" || stem == "surface" || stem == "volume");
}

/// Puts the scopes side by side, and turns sections, surfaces and sets into groups.
class Flattener
{
public:
  explicit Flattener(AbaqusModel &model)
      : model(model), mesh(model.mesh), first_element(model.scopes.size()),
        offsets(model.scopes.size())
  {
  }

  void run()
  {
    for (std::size_t s = 0; s < model.scopes.size(); ++s)
      if (model.is_in_mesh(model.scopes[s]))
        live.push_back(s);
    for (const std::size_t s : live)
      add_elements(s);
    dimension = mesh.dimension();
    if (dimension < 2)
      return;
    list_sets();
    const bool has_sections = add_sections();
    std::vector<std::string> blocks;
    for (const NamedSet &set : sets)
      if (set.is_block && !has_sections)
        blocks.push_back(set.name);
    block_numbers = number_names(blocks);
    add_surfaces();
    if (!has_sections)
      add_sets(dimension);
    add_sets(dimension - 1);
    for (const NamedSet &set : sets)
      if (serving.count(set.name) == 0 && !(set.is_block && is_gmsh_entity(set.name)))
        mesh.unused["element sets"].insert(quote(set.name));
    add_node_sets();
  }

private:
  using Member = AbaqusModel::Member;

  struct NamedSet
  {
    std::string name;
    std::size_t position;
    bool is_block;
    std::array<std::vector<std::size_t>, 4> elements; ///< By dimension.
  };

  void add_elements(const std::size_t s)
  {
    AbaqusModel::Scope &scope = model.scopes[s];
    first_element[s] = mesh.elements.size();
    if (scope.elements.empty())
      return;
    offsets[s] = next_offset;
    next_offset += 10'000'000'000; // Above every label.
    for (const auto &[label, x] : scope.nodes)
      mesh.nodes.emplace(label + *offsets[s], x);
    for (RawMesh::Element &element : scope.elements)
    {
      for (Label &node : element.nodes)
        if (scope.nodes.count(node) > 0)
          node += *offsets[s];
        else
          mesh.refuse(element, "uses node " + std::to_string(node) + ", which the file lacks.");
      if (element.shape == Shape::line && element.nodes.size() == 3)
        find_ends(element);
      mesh.elements.push_back(std::move(element));
    }
  }

  /// Abaqus lists the middle node of a line second, and meshio third.
  void find_ends(RawMesh::Element &line) const
  {
    const auto distance = [&](const unsigned i)
    { return mesh.position(line, 0).distance(mesh.position(line, i)); };
    if (distance(2) > distance(1))
      std::swap(line.nodes[1], line.nodes[2]);
  }

  /// Where these lie among the elements of the mesh. Those that were left out are missing.
  std::vector<std::size_t> locate(const std::vector<Member> &members) const
  {
    std::vector<std::size_t> result;
    for (const Member &member : members)
      if (const auto &positions = model.scopes[member.scope].positions;
          positions.count(member.label) > 0 && model.is_in_mesh(model.scopes[member.scope]))
        result.push_back(first_element[member.scope] + positions.at(member.label));
    return result;
  }

  /// The name of an element set has that of its instance before it, if the top level has it too.
  std::string full_name(const std::size_t s, const std::string &name) const
  {
    return s > 0 && model.scopes[0].sets[AbaqusModel::element].count(name) > 0
               ? model.scopes[s].name + "." + name
               : name;
  }

  void list_sets()
  {
    std::map<std::string, NamedSet> named;
    for (const std::size_t s : live)
      for (const auto &[own_name, set] : model.scopes[s].sets[AbaqusModel::element])
        if (!set.is_internal)
        {
          const std::string name = full_name(s, own_name);
          NamedSet &target =
              named.try_emplace(name, NamedSet{name, set.position, set.is_block, {}}).first->second;
          for (const std::size_t i : locate(set.members))
            target.elements.at(mesh.elements[i].dimension()).push_back(i);
        }
    for (auto &entry : named)
      sets.push_back(std::move(entry.second));
    std::stable_sort(sets.begin(), sets.end(),
                     [](const NamedSet &a, const NamedSet &b) { return a.position < b.position; });
  }

  /// Returns whether a cell has a section.
  bool add_sections()
  {
    std::vector<std::string> materials;
    std::map<std::string, std::set<std::string>> sets_of;
    for (const std::size_t s : live)
      for (const auto &section : model.scopes[s].sections)
        materials.push_back(section.first);
    const Numbers numbers = number_names(materials);
    for (const std::size_t s : live)
      for (const auto &[material, set] : model.scopes[s].sections)
        for (const std::size_t i : locate(model.members(s, AbaqusModel::element, set)))
          if (mesh.elements[i].dimension() == dimension)
          {
            mesh.add_to_group(mesh.elements[i],
                              mesh.names.at(dimension)[material] = numbers.at(material));
            sets_of[material].insert(*serving.insert(full_name(s, set)).first);
          }
    // A set that has a material to itself is a second name for it.
    std::map<std::string, unsigned> n_materials;
    for (const auto &entry : sets_of)
      for (const std::string &set : entry.second)
        ++n_materials[set];
    for (const auto &[material, own] : sets_of)
      if (own.size() == 1 && n_materials[*own.begin()] == 1)
        mesh.names.at(dimension).emplace(*own.begin(), numbers.at(material));
    return !sets_of.empty();
  }

  /// The names of a surface or a node set of a scope. Its own name stands for those of all
  /// instances together, unless the top level has it too. That of an instance comes before it where
  /// it must.
  std::vector<std::string> names_of(const std::size_t s, const std::string &name,
                                    const std::set<std::size_t> &scopes_with_name)
  {
    const std::string full = model.scopes[s].name + "." + name;
    if (s > 0 && scopes_with_name.size() == 1)
      mesh.aliases[full] = name;
    if (s == 0 || scopes_with_name.size() == 1)
      return {name};
    if (scopes_with_name.count(0) > 0)
      return {full};
    return {name, full};
  }

  /// The elements of a data line of *Surface.
  std::vector<std::size_t> elements_of(const std::size_t s, const AbaqusModel::Side &side) const
  {
    if (!side.elements.empty())
      return locate(model.members(s, AbaqusModel::element, side.elements));
    std::vector<std::size_t> cells;
    for (const std::size_t owner : s == 0 ? live : std::vector{s})
      for (std::size_t i = 0; i < model.scopes[owner].positions.size(); ++i)
        if (mesh.elements[first_element[owner] + i].dimension() == dimension)
          cells.push_back(first_element[owner] + i);
    return cells;
  }

  void add_surfaces()
  {
    std::vector<std::string> surfaces;
    std::map<std::string, std::set<std::size_t>> scopes_of;
    for (const std::size_t s : live)
      for (const AbaqusModel::Side &side : model.scopes[s].sides)
        scopes_of[surfaces.emplace_back(side.surface)].insert(s);
    const Numbers plain = number_names(surfaces);
    for (const auto &[name, scopes] : scopes_of)
      for (const std::size_t s : scopes)
        surfaces.push_back(names_of(s, name, scopes).back());
    const Numbers numbers = number_names(surfaces, plain);
    for (const std::size_t s : live)
      for (const AbaqusModel::Side &side : model.scopes[s].sides)
      {
        serving.insert(side.elements);
        on_surfaces.insert(side.elements);
        for (const std::string &name : names_of(s, side.surface, scopes_of.at(side.surface)))
        {
          const std::int64_t number = mesh.names.at(dimension - 1)[name] = numbers.at(name);
          if (side.elements.empty())
            mesh.exterior_groups.insert(number);
          for (const std::size_t i : elements_of(s, side))
            if (mesh.elements[i].dimension() == dimension)
              add_sides(RawMesh::Element(mesh.elements[i]), side, number);
            else if (side.side.empty() || side.side == "spos" || side.side == "sneg")
              mesh.add_to_group(mesh.elements[i], number);
        }
      }
  }

  /// A surface that names no side has all that are on the boundary.
  void add_sides(const RawMesh::Element &cell, const AbaqusModel::Side &side,
                 const std::int64_t number)
  {
    const auto &faces = topology(cell.shape).faces;
    if (side.side == "spos" || side.side == "sneg")
      return;
    const std::size_t wanted = final_number(side.side).value_or(0);
    if (!side.side.empty() && (wanted == 0 || wanted > faces.size()))
      mesh.refuse(cell, "has no side " + quote(side.side) + ", which the surface " +
                            quote(side.surface) + " names.");
    for (std::size_t f = 0; f < faces.size(); ++f)
      if (wanted == 0 || wanted == f + 1)
      {
        model.expand_by(10.);
        RawMesh::Element face{cell.label, face_shape(faces[f].size()), {}, {}};
        mesh.add_to_group(face, number);
        for (const unsigned k : faces[f])
          face.nodes.push_back(cell.nodes[k]);
        mesh.elements.push_back(std::move(face));
      }
  }

  void add_sets(const unsigned d)
  {
    std::vector<const NamedSet *> blocks, others;
    for (const NamedSet &set : sets)
      if (!set.elements.at(d).empty() &&
          (set.is_block || d < dimension || on_surfaces.count(set.name) == 0))
        (set.is_block ? blocks : others).push_back(&set);
    const auto is_entity = [](const NamedSet *set) { return is_gmsh_entity(set->name); };
    if (!others.empty())
      blocks.erase(std::remove_if(blocks.begin(), blocks.end(), is_entity), blocks.end());
    // Several blocks are the materials. Further sets would cut across them.
    if (d == dimension && blocks.size() > 1)
      others.clear();

    Numbers &numbers = mesh.names.at(d);
    std::set<std::int64_t> taken;
    for (const auto &entry : numbers)
      taken.insert(entry.second);
    const bool block_yields = d == dimension && !others.empty();
    for (const NamedSet *block : blocks)
      if (const auto known = block_numbers.find(block->name);
          known != block_numbers.end() && !block_yields && taken.insert(known->second).second)
        numbers.insert(*known);
    others.insert(others.end(), blocks.begin(), blocks.end());
    std::vector<std::string> names(others.size());
    std::transform(others.begin(), others.end(), names.begin(),
                   [](const NamedSet *set) { return set->name; });
    numbers = number_names(names, numbers);
    for (const NamedSet *set : others)
    {
      serving.insert(set->name);
      for (const std::size_t i : set->elements.at(d))
        mesh.add_to_group(mesh.elements[i], numbers.at(set->name));
    }
  }

  void add_node_sets()
  {
    std::map<std::string, std::set<std::size_t>> scopes_of;
    for (const std::size_t s : live)
      for (const auto &entry : model.scopes[s].sets[AbaqusModel::node])
        scopes_of[entry.first].insert(s);
    for (const std::size_t s : live)
      for (const auto &[own_name, set] : model.scopes[s].sets[AbaqusModel::node])
        for (const std::string &name : names_of(s, own_name, scopes_of.at(own_name)))
        {
          // Gmsh writes the nodes of each group under its name.
          if (mesh.names.at(dimension).count(name) + mesh.names.at(dimension - 1).count(name) > 0)
            continue;
          std::vector<Label> &nodes = mesh.node_sets[name];
          for (const Member &member : set.members)
            if (offsets[member.scope])
              nodes.push_back(member.label + *offsets[member.scope]);
        }
  }

  AbaqusModel &model;
  RawMesh &mesh;
  unsigned dimension = 0;
  std::vector<std::size_t> live;
  std::vector<std::size_t> first_element;
  std::vector<std::optional<Label>> offsets; ///< Of the node labels.
  Label next_offset = 0;
  std::vector<NamedSet> sets;
  Numbers block_numbers;
  std::set<std::string> serving, on_surfaces;
};
} // namespace

std::optional<std::int64_t> final_number(const std::string &name)
{
  const std::string digits = name.substr(name.find_last_not_of("0123456789") + 1);
  if (digits.empty() || digits.size() > 9)
    return std::nullopt;
  return std::stoi(digits);
}

void AbaqusModel::allow_for(const std::size_t n_bytes)
{
  // The line of an element has at least ten bytes.
  budget = std::min(budget + limits::groups_of_element * static_cast<double>(n_bytes) / 10.,
                    limits::groups_of_element * limits::coarse_cells);
}

std::size_t AbaqusModel::home(const std::size_t scope, const Kind kind) const
{
  const auto &candidates = instances.empty() ? parts : instances;
  const bool is_empty = kind == node ? scopes[0].nodes.empty() : scopes[0].elements.empty();
  return scope == 0 && is_empty && candidates.size() == 1 ? candidates.begin()->second : scope;
}

std::vector<AbaqusModel::Member> AbaqusModel::members(std::size_t scope, const Kind kind,
                                                      const std::string &field)
{
  const std::size_t point = field.rfind('.');
  const std::string own = field.substr(point + 1);
  const auto instance =
      point == std::string::npos ? instances.end() : instances.find(field.substr(0, point));
  const std::size_t owner =
      instance == instances.end() || scope != 0 ? home(scope, kind) : instance->second;
  for (const auto &[s, name] : {std::pair(scope, field), {owner, own}})
    if (const auto set = scopes[s].sets.at(kind).find(name); set != scopes[s].sets.at(kind).end())
    {
      expand_by(static_cast<double>(set->second.members.size()));
      return set->second.members;
    }
  if (own.empty() || own.size() > 9 || own.find_first_not_of("0123456789") != std::string::npos)
    mesh.refuse(std::string(kind == node ? "there is no node or node set "
                                         : "there is no element or element set ") +
                quote(field) + ".");
  return {{owner, std::stoi(own)}};
}

void AbaqusModel::expand_by(const double count)
{
  budget -= count;
  if (budget < 0.)
    mesh.refuse("the sets and instances expand to more than about " +
                std::to_string(limits::groups_of_element) + " entries for each line of the file.");
}

void AbaqusModel::finish()
{
  Flattener(*this).run();
}
} // namespace hypercircle::driver
