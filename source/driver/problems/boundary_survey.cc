#include "driver/problems/boundary_survey.h"

#include "driver/meshes/geometry.h"
#include "driver/problems/problem_input.h"
#include "driver/solvers/discretization/roller_constraints.h"
#include "driver/text.h"
#include "integration/enclosure/formula_enclosure.h"

namespace hypercircle::driver
{
namespace variable = internal::variable;

namespace
{
constexpr const char *dirichlet_value = "Problem/Dirichlet value";
constexpr const char *neumann_value = "Problem/Neumann value";
constexpr const char *robin_coefficient = "Problem/Robin coefficient";
constexpr const char *pressure_value = "Problem/Pressure";

/// Sets the ranges of the position and the normal inside a face, without its rim.
template <int dim>
void enclose_face(const typename dealii::Triangulation<dim>::cell_iterator &cell,
                  const unsigned number, std::vector<internal::Enclosure> &variables)
{
  const auto face = cell->face(number);
  const bool is_flat = models::is_flat<dim>(face);
  const dealii::Tensor<1, dim> area = area_vector<dim>(cell, number);
  const auto [low, high] = face->bounding_box().get_boundary_points();
  for (unsigned d = 0; d < dim; ++d)
  {
    const double margin = is_flat ? -1e-9 * (high[d] - low[d]) : face->diameter();
    variables[variable::x + d] = {low[d] - margin, high[d] + margin};
    const double normal = area[d] / area.norm();
    const double width = is_flat ? 1e-12 * std::abs(normal) : 2.;
    variables[variable::normal + d] = {normal - width, normal + width};
  }
}
} // namespace

template <int dim>
BoundarySurvey<dim>::BoundarySurvey(const Settings &settings, const CoarseMesh<dim> &mesh)
    : settings(settings), mesh(mesh), conditions(read_boundary_blocks(settings, mesh.groups))
{
  for (const Face &face : boundary_faces(mesh.cells))
    faces[face.first->face(face.second)->boundary_id()].push_back(face);
  ProblemInput<dim> input(settings, mesh.groups);
  for (const char *entry : {dirichlet_value, neumann_value, robin_coefficient, pressure_value,
                            "Quantity/Boundary weight"})
    formulas[entry] = input.formulas(entry, FormulaEntry::Domain::boundary);
}

template <int dim>
std::optional<double> BoundarySurvey<dim>::constant_on(const FormulaEntry &formula,
                                                       const unsigned id) const
{
  if (formula.constant())
    return formula.constant();
  internal::FormulaEnclosure enclosure(*formula.expression, true);
  enclosure.variables[variable::boundary] = id;
  std::optional<double> value;
  for (const auto &[cell, number] : faces.at(id))
  {
    enclosure.variables[variable::material] = cell->material_id();
    std::vector<double> of_cell(formula.expression->n_variables() - variable::count);
    formula.expression->read_families({0, cell->material_id(), {}, {}}, of_cell.data());
    std::copy(of_cell.begin(), of_cell.end(), enclosure.variables.begin() + variable::count);
    if (formula.expression->uses(variable::x, 3) || formula.expression->uses(variable::normal, 3))
      enclose_face<dim>(cell, number, enclosure.variables);
    const internal::Enclosure range = enclosure();
    if (!(range.width() <= 1e-9 * range.magnitude()) || !range.is_bounded() ||
        std::abs(value.value_or(range.lower) - range.lower) > 1e-9 * range.magnitude())
      return std::nullopt;
    value = range.lower;
  }
  return value;
}

template <int dim>
bool BoundarySurvey<dim>::vanishes_on(const std::string &entry, const unsigned id) const
{
  const std::vector<FormulaEntry> &list = formulas.at(entry);
  return std::all_of(list.begin(), list.end(),
                     [&](const FormulaEntry &formula) { return constant_on(formula, id) == 0.; });
}

template <int dim>
bool BoundarySurvey<dim>::tells_apart(const FormulaEntry &formula, const unsigned id) const
{
  for (const auto &[cell, number] : faces.at(id))
  {
    const dealii::Tensor<1, dim> area = area_vector<dim>(cell, number);
    FormulaEntry::Variables variables = internal::variables_at<dim>(
        Location<dim>{cell->face(number)->center(), cell->material_id(), id, area / area.norm()});
    const double own = formula(variables);
    variables[variable::boundary] = static_cast<double>(mesh.groups.numbers_of(id)[0]) + 0.25;
    if (std::abs(formula(variables) - own) > 0.)
      return true;
  }
  return false;
}

template <int dim>
void BoundarySurvey<dim>::check_entry(const std::string &entry,
                                      const bool acts_on_neumann_faces) const
{
  const auto acts_on = [&](const unsigned id)
  { return acts_on_neumann_faces ? mesh.neumann_ids.count(id) > 0 : mesh.is_dirichlet(id); };
  const std::string remedy =
      acts_on_neumann_faces
          ? ", but it acts only on the faces of Problem/Neumann ids. Add the faces there, or take "
            "them out of the formula."
          : ", but it acts only on faces that are neither Neumann faces, rollers nor periodic. "
            "Take the faces out of those lists, or out of the formula.";
  bool selects = false;
  bool uses_position = false;
  for (const FormulaEntry &formula : formulas.at(entry))
  {
    const internal::Expression &expression = *formula.expression;
    selects = selects || expression.has(internal::Operation::compare);
    uses_position = uses_position || expression.uses(variable::x, 3);
    for (const std::int64_t group : formula.selected_groups)
      if (const std::set<unsigned> ids = mesh.groups.boundary_ids(group);
          std::none_of(ids.begin(), ids.end(), acts_on) &&
          std::any_of(ids.begin(), ids.end(),
                      [&](const unsigned id) { return tells_apart(formula, id); }))
        settings.refuse(entry, "it selects the boundary " +
                                   Groups::show(mesh.groups.boundaries, group) + remedy);
  }

  // A Dirichlet value that depends on the position may be the exact solution, which holds anywhere.
  if (uses_position && !acts_on_neumann_faces)
    return;
  std::optional<unsigned> unreached;
  for (const auto &[id, own] : faces)
    if (acts_on(id) && (!selects || !vanishes_on(entry, id)))
      return;
    else if (!acts_on(id) && !unreached && !vanishes_on(entry, id))
      unreached = id;
  if (unreached)
    settings.refuse(
        entry, "it has a value on the boundary " +
                   Groups::show(mesh.groups.boundaries, mesh.groups.numbers_of(*unreached)[0]) +
                   remedy);
}

template <int dim>
void BoundarySurvey<dim>::check_entries() const
{
  for (const auto &[entry, list] : formulas)
    if (!settings.has_section("Boundaries") || !starts_with(entry, "Problem/"))
      check_entry(entry, entry != dirichlet_value);
}

template <int dim>
std::string BoundarySurvey<dim>::kind_of(const unsigned id) const
{
  return mesh.is_dirichlet(id)                ? "Dirichlet"
         : mesh.is_periodic(id)               ? "periodic"
         : mesh.roller_ids.count(id) > 0      ? "roller"
         : mesh.partly_held_ids.count(id) > 0 ? "partial Dirichlet"
         : vanishes_on(robin_coefficient, id) ? "Neumann"
                                              : "Robin";
}

template <int dim>
bool BoundarySurvey<dim>::has_default(const unsigned id) const
{
  for (const FormulaEntry &formula : formulas.at(dirichlet_value))
    for (const std::int64_t group : mesh.groups.numbers_of(id))
      if (formula.selected_groups.count(group) > 0)
        return false;
  return mesh.is_dirichlet(id) && !settings.has_section("Boundaries");
}

template <int dim>
std::string BoundarySurvey<dim>::show_values(const std::string &entry, const unsigned id) const
{
  std::vector<std::string> values;
  for (const FormulaEntry &formula : formulas.at(entry))
    if (const std::optional<double> value = constant_on(formula, id))
      values.push_back(format("%.6g", *value + 0.));
    else
      return "by formula";
  return values.size() == 1 ? values[0] : "(" + join(values) + ")";
}

template <int dim>
std::string BoundarySurvey<dim>::condition_of(const unsigned id) const
{
  if (settings.has_section("Boundaries") && !mesh.is_periodic(id))
    return conditions.count(id) > 0 ? conditions.at(id).show()
                                    : "no condition, so no flux or traction";
  std::string text = kind_of(id);
  if (mesh.is_dirichlet(id))
    return text + (has_default(id) ? " by default" : "") + ", value " +
           show_values(dirichlet_value, id);
  if (mesh.neumann_ids.count(id) == 0)
    return text;
  if (!vanishes_on(robin_coefficient, id))
    text += ", coefficient " + show_values(robin_coefficient, id);
  if (!vanishes_on(pressure_value, id))
    text += ", pressure " + show_values(pressure_value, id);
  return text + ", value " + show_values(neumann_value, id);
}

template class BoundarySurvey<2>;
template class BoundarySurvey<3>;
} // namespace hypercircle::driver
