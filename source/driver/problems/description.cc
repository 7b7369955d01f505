#include "driver/problems/boundary_survey.h"

#include "driver/meshes/geometry.h"
#include "driver/solvers/discretization/bodies.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
/// Of some cells or faces.
struct Size
{
  void add(const Size &other)
  {
    count += other.count;
    measure += other.measure;
  }

  /// Such as "3 faces, length 1.5".
  std::string show(const std::string &thing, const unsigned dimension) const
  {
    constexpr std::array<const char *, 3> measures = {", length ", ", area ", ", volume "};
    return std::to_string(count) + " " + thing + (count == 1 ? "" : "s") +
           measures.at(dimension - 1) + format("%.6g", measure);
  }

  std::size_t count = 0;
  double measure = 0.;
};

template <int dim>
class Description
{
public:
  using Lines = std::vector<std::string>;

  Description(const Settings &settings, const CoarseMesh<dim> &mesh)
      : settings(settings), mesh(mesh), survey(settings, mesh), bodies(mesh.cells),
        body_ids(bodies.size())
  {
    for (const auto &[cell, face] : boundary_faces(mesh.cells))
    {
      for (const std::int64_t number : mesh.groups.numbers_of(cell->face(face)->boundary_id()))
        ++n_faces[number];
      by_id[cell->face(face)->boundary_id()].add({1, area_vector<dim>(cell, face).norm()});
      body_ids[bodies.of(cell)].insert(cell->face(face)->boundary_id());
    }
  }

  Lines of_cells() const
  {
    const std::array<const char *, 4> kinds = {"quadrilaterals", "triangles", "hexahedra",
                                               "tetrahedra"};
    std::size_t n_curved = 0;
    for (const auto &cell : mesh.cells.active_cell_iterators())
      n_curved += cell->manifold_id() == dealii::numbers::flat_manifold_id ? 0 : 1;
    const auto [low, high] =
        dealii::BoundingBox<dim>(mesh.cells.get_vertices()).get_boundary_points();
    return {"Coarse cells: " + std::to_string(mesh.cells.n_active_cells()) + " " +
                kinds.at(2 * (dim - 2) + (mesh.has_simplices() ? 1 : 0)) +
                (n_curved > 0 ? ", " + std::to_string(n_curved) +
                                    " of them curved. The sizes below are those with straight edges"
                              : ""),
            "Extent: from " + show_point(low, dim) + " to " + show_point(high, dim)};
  }

  /// The numbered groups come before the node sets.
  Lines of_boundaries() const
  {
    std::map<std::pair<bool, std::int64_t>, std::map<std::string, Size>> groups; // By condition.
    for (const auto &[id, size] : by_id)
    {
      const std::string condition = survey.condition_of(id);
      for (const std::int64_t number : mesh.groups.numbers_of(id))
        groups[{number < 0, number}][condition].add(size);
    }
    Lines lines;
    for (const auto &[key, conditions] : groups)
    {
      Size all;
      Lines parts;
      for (const auto &[condition, size] : conditions)
      {
        all.add(size);
        parts.push_back(condition + (conditions.size() > 1
                                         ? " on " + std::to_string(size.count) + " of them"
                                         : ""));
      }
      lines.push_back("Boundary " + Groups::show(mesh.groups.boundaries, key.second) + ": " +
                      all.show("face", dim - 1) + ", " +
                      (parts.size() > 3
                           ? "under " + std::to_string(parts.size()) + " different conditions"
                           : join(parts, "; ")));
    }
    return lines;
  }

  Lines of_default() const
  {
    Size all;
    std::set<unsigned> ids;
    for (const auto &[id, size] : by_id)
      if (survey.has_default(id))
        all.add(by_id.at(*ids.insert(id).first));
    if (ids.empty())
      return {};
    return {"Default: " + all.show("face", dim - 1) + ", on " + show_groups(ids) +
            ". No entry names them, so they take Problem/Dirichlet value"};
  }

  Lines of_materials() const
  {
    std::map<unsigned, Size> sizes;
    for (const auto &cell : mesh.cells.active_cell_iterators())
      sizes[mesh.groups.material_number(cell->material_id())].add({1, signed_measure<dim>(cell)});
    std::map<unsigned, std::string> data;
    for (const Settings::Block &block : settings.blocks("Materials"))
      for (const auto &[name, entry] : block.entries)
        data[mesh.groups.material(block.name, block.locate())] += ", " + name + " = " + entry.value;
    Lines lines;
    for (const auto &[number, size] : sizes)
      lines.push_back("Material " + Groups::show(mesh.groups.materials, number) + ": " +
                      size.show("cell", dim) + data[number]);
    return lines;
  }

  Lines of_bodies() const
  {
    std::vector<Size> sizes(bodies.size());
    for (const auto &cell : mesh.cells.active_cell_iterators())
      sizes[bodies.of(cell)].add({1, signed_measure<dim>(cell)});
    std::map<unsigned, std::string> kinds;
    for (const auto &entry : by_id)
      kinds[entry.first] = survey.kind_of(entry.first);
    Lines lines;
    for (unsigned body = 0; body < bodies.size(); ++body)
    {
      std::map<std::string, std::set<unsigned>> supports;
      for (const unsigned id : body_ids[body])
        if (kinds[id] != "Neumann" && kinds[id] != "periodic")
          supports[kinds[id]].insert(id);
      const auto show_support = [&](const auto &entry)
      { return "the " + entry.first + " condition on " + show_groups(entry.second); };
      lines.push_back(
          "Body " + std::to_string(body + 1) + ": " + sizes[body].show("cell", dim) +
          (bodies.size() > 1 ? ", about " + show_point(bodies.boxes[body].center(), dim) : "") +
          ", held by " +
          (!supports.empty()                          ? join_as(supports, show_support, " and ")
           : settings.text("Problem/Reaction") == "0" ? "nothing, so its loads must balance"
                                                      : "nothing but Problem/Reaction"));
    }
    return lines;
  }

private:
  /// The smallest group of each id.
  std::string show_groups(const std::set<unsigned> &ids) const
  {
    std::set<std::int64_t> numbers;
    for (const unsigned id : ids)
    {
      const Groups::Numbers own = mesh.groups.numbers_of(id);
      numbers.insert(*std::min_element(own.begin(), own.end(),
                                       [&](const std::int64_t a, const std::int64_t b)
                                       { return n_faces.at(a) < n_faces.at(b); }));
    }
    Lines names(numbers.size());
    std::transform(numbers.begin(), numbers.end(), names.begin(),
                   [&](const std::int64_t number)
                   { return Groups::show(mesh.groups.boundaries, number); });
    return (names.size() == 1 ? "boundary " : "boundaries ") + join_some(names);
  }

  const Settings &settings;
  const CoarseMesh<dim> &mesh;
  const BoundarySurvey<dim> survey;
  const models::Bodies<dim> bodies;
  std::map<unsigned, Size> by_id;              ///< The boundary faces.
  std::map<std::int64_t, std::size_t> n_faces; ///< Of each group.
  std::vector<std::set<unsigned>> body_ids;    ///< The boundary ids of each body.
};
} // namespace

template <int dim>
std::string describe(const Settings &settings, const CoarseMesh<dim> &mesh, const bool in_full)
{
  constexpr std::size_t most_lines = 20;
  const Description<dim> description(settings, mesh);
  std::vector<std::string> parts;
  for (std::vector<std::string> lines :
       {description.of_cells(), description.of_boundaries(), description.of_default(),
        description.of_materials(), description.of_bodies()})
  {
    if (const std::size_t n = lines.size(); !in_full && n > most_lines + 1)
    {
      lines.resize(most_lines);
      lines.push_back("... and " + std::to_string(n - most_lines) + " more, which --check lists");
    }
    parts.insert(parts.end(), lines.begin(), lines.end());
  }
  return join(parts, "\n");
}

template std::string describe(const Settings &, const CoarseMesh<2> &, bool);
template std::string describe(const Settings &, const CoarseMesh<3> &, bool);
} // namespace hypercircle::driver
