#include "integration/guarantee/rows.h"

#include "core/refusal.h"

namespace hypercircle::internal
{
namespace
{
/// u_h, plus the old solutions times the weights that @p weight_of gives them. Null if all are
/// zero.
template <int dim, typename Weight>
std::shared_ptr<const FEField> combine(const FEField &u, const std::vector<OldSolution<dim>> &old,
                                       const std::vector<FEField> &fields, const Weight &weight_of)
{
  std::shared_ptr<FEField> sum;
  for (std::size_t i = 0; i < old.size(); ++i)
    if (const double weight = weight_of(old[i]); weight != 0.)
    {
      if (!sum)
        sum = std::make_shared<FEField>(u);
      sum->values.update(1., weight, fields[i].values);
    }
  return sum;
}

template <int dim>
FEField extract_old_solution(const Solution<dim> &solution, const Mesh &mesh,
                             const OldSolution<dim> &old)
{
  const Solution<dim> &given = *old.solution;
  if (&given.dof_handler != &solution.dof_handler ||
      (given.component &&
       !(solution.component && given.component->component == solution.component->component)))
    refuse("An old solution must have the DoFHandler and the component of the new one. Transfer "
           "it, or put a DiscreteField into the source.");
  if (!std::isfinite(old.mass_weight + old.stiffness_weight))
    refuse("The weights of an old solution must be finite.");
  const Solution<dim> view = solution.component ? Solution<dim>(given, *solution.component) : given;
  return extract_field(Elements<dim>(view), mesh);
}
} // namespace

template <int dim>
std::vector<Row> extract_rows(const Elements<dim> &elements, const Mesh &mesh,
                              const Diffusion<dim> &problem, const Scales &scales)
{
  // It is linear in the mapped coordinates, and then no polynomial of its degree on the reference
  // cell.
  if (mesh.mapping_degree > 1 && elements.list[0].fe->get_name() == "FE_P1NC")
    refuse("A bound for FE_P1NC needs a mapping of degree 1.");
  std::vector<Row> rows(1);
  Row &row = rows[0] = {extract_field(elements, mesh), extract_problem(mesh, problem, scales)};
  std::vector<FEField> old;
  old.reserve(problem.old_solutions.size());
  for (const OldSolution<dim> &given : problem.old_solutions)
    old.push_back(extract_old_solution(elements.solution, mesh, given));
  const double factor = 1. / scales.solution;
  if (factor != 1.)
    row.solution.scale(factor);
  row.problem.in_flux = combine(row.solution, problem.old_solutions, old,
                                [&](const auto &w) { return factor * w.stiffness_weight; });
  row.problem.in_reaction = combine(row.solution, problem.old_solutions, old,
                                    [&](const auto &w) { return -factor * w.mass_weight; });
  return rows;
}

template <int dim>
std::vector<Row> extract_rows(const Elements<dim> &elements, const Mesh &mesh,
                              const LinearElasticity<dim> &problem, const Scales &scales)
{
  if (mesh.degrees.size() > 1 || mesh.has_fe_nothing || mesh.has_periodic_faces)
    refuse("The bounds for elasticity take one degree, no FE_Nothing and no periodic faces.");
  std::vector<Problem> problems = extract_problems(mesh, problem, scales);
  std::vector<Row> rows(dim);
  double largest = 0.;
  for (unsigned i = 0; i < dim; ++i)
  {
    const Solution<dim> part(elements.solution,
                             dealii::FEValuesExtractors::Scalar(problem.first_component + i));
    const Elements<dim> own(part);
    rows[i] = {own.degrees == mesh.degrees ? extract_field(own, mesh)
                                           : extract_component(own, mesh),
               std::move(problems[i])};
    rows[i].solution.scale(1. / scales.solution);
    largest = std::max(largest, rows[i].solution.largest_value);
  }
  for (Row &row : rows)
    row.solution.largest_value = largest;
  return rows;
}

template std::vector<Row> extract_rows(const Elements<2> &, const Mesh &,
                                       const LinearElasticity<2> &, const Scales &);
template std::vector<Row> extract_rows(const Elements<3> &, const Mesh &,
                                       const LinearElasticity<3> &, const Scales &);
template std::vector<Row> extract_rows(const Elements<2> &, const Mesh &, const Diffusion<2> &,
                                       const Scales &);
template std::vector<Row> extract_rows(const Elements<3> &, const Mesh &, const Diffusion<3> &,
                                       const Scales &);
} // namespace hypercircle::internal
