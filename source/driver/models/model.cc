#include "driver/models/model.h"

#include "driver/parameters/estimators.h"
#include "driver/problems/boundary_survey.h"
#include "driver/problems/dirichlet_jumps.h"
#include "driver/text.h"

#include <hypercircle/adapt/hp_choice.h>
#include <hypercircle/equilibration/equilibrated_flux.h>

namespace hypercircle::driver
{
namespace
{
models::Discretization read_discretization(const Settings &settings, const unsigned mapping_degree)
{
  using models::Family;
  const std::map<std::string, Family> families = {{"lagrange", Family::lagrange},
                                                  {"discontinuous", Family::discontinuous},
                                                  {"crouzeix-raviart", Family::crouzeix_raviart},
                                                  {"raviart-thomas", Family::raviart_thomas},
                                                  {"kouhia-stenberg", Family::kouhia_stenberg}};
  return {settings.whole_number("Discretization/Degree"),
          mapping_degree,
          settings.number("Solver/Tolerance"),
          families.at(settings.text("Discretization/Element")),
          settings.number("Discretization/Quadrature spacing"),
          settings.text("Adaptivity/Refinement") == "hp"
              ? settings.whole_number("Discretization/Max degree")
              : 0,
          settings.whole_number("Solver/Max Newton steps")};
}
} // namespace

template <int dim>
Model<dim>::Model(const Settings &settings, const CoarseMesh<dim> &mesh)
    : settings(settings), discretization(read_discretization(settings, mesh.mapping_degree))
{
}

template <int dim>
void Model<dim>::choose_degrees(const models::Solver<dim> &solver,
                                const std::vector<Estimate<dim>> &estimates) const
{
  if (settings.text("Adaptivity/Refinement") != "hp")
    return;
  const Solution<dim> solution = solver.solution();
  const EquilibratedFlux<dim> upper;
  const AnyProblem<dim> problem = problem_for(upper, solver, 0);
  const double threshold = settings.number("Adaptivity/Smoothness threshold");
  if (estimates[0].interval)
  {
    choose_h_or_p(solution, solver.dual_solution(), problem, estimates[0], threshold);
    return;
  }
  // Only the indicators of a bound are near the error on each cell.
  const auto bound =
      std::find_if(estimates.begin(), estimates.end(),
                   [](const Estimate<dim> &e)
                   { return e.kind == Kind::upper_bound || e.kind == Kind::lower_bound; });
  choose_h_or_p(solution, problem,
                bound != estimates.end() ? bound->indicators
                                         : upper.estimate_any(solution, problem).indicators,
                threshold);
}

template <int dim>
void Model<dim>::check_element(const std::vector<std::string> &choices) const
{
  if (std::count(choices.begin(), choices.end(), settings.text("Discretization/Element")) == 0)
    settings.refuse("Discretization/Element",
                    "the model " + quote(settings.text("Model")) + " takes " + join(choices) + ".");
}

template <int dim>
bool Model<dim>::needs_quantity(ProblemInput<dim> &input, const bool has_weight,
                                const bool has_boundary_weight)
{
  input.allow("Quantity/Flux ids");
  input.allow("Quantity/Exact value");
  const bool is_set =
      has_weight || has_boundary_weight || !settings.text("Quantity/Flux ids").empty();
  const std::optional<std::size_t> k = quantity_estimator(settings);
  if (!k)
  {
    if (is_set)
      notes.emplace_back(
          "The quantity is not computed, since goal is not among Estimation/Estimators.");
    return false;
  }
  if (!is_set)
    settings.refuse("Estimation/Estimators", quote(estimator_names(settings)[*k]) +
                                                 " needs a quantity. Set Quantity/Weight, "
                                                 "Quantity/Boundary weight or Quantity/Flux ids.");
  if (has_boundary_weight && settings.text("Problem/Neumann ids").empty() &&
      !settings.has_section("Boundaries"))
    settings.refuse("Quantity/Boundary weight",
                    "it acts on the Neumann faces. Name them in Problem/Neumann ids.");
  return true;
}

template <int dim>
std::unique_ptr<Model<dim>> read_model(const Settings &settings, const CoarseMesh<dim> &mesh)
{
  ProblemInput<dim> input(settings, mesh.groups);
  input.allow("Neumann ids");
  std::unique_ptr<Model<dim>> model = std::get<dim - 2>(model_type(settings).read)(input, mesh);
  input.check_all_used();
  if (!settings.resumes)
    BoundarySurvey<dim>(settings, mesh).check_entries();
  if (const auto jump = find_dirichlet_jump(
          mesh, input.formulas("Dirichlet value", FormulaEntry::Domain::boundary)))
    model->notes.push_back(
        "The Dirichlet values jump at " + show_point(*jump, dim) +
        ". The solution then has no finite energy, and the error does not fall. Where faces "
        "disagree, a node takes the value nearest to zero.");
  return model;
}

template class Model<2>;
template class Model<3>;
template std::unique_ptr<Model<2>> read_model(const Settings &, const CoarseMesh<2> &);
template std::unique_ptr<Model<3>> read_model(const Settings &, const CoarseMesh<3> &);
} // namespace hypercircle::driver
