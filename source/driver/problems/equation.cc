#include "driver/problems/equation.h"

#include "driver/problems/boundary_survey.h"
#include "driver/problems/dirichlet_jumps.h"
#include "driver/problems/problem_input.h"
#include "driver/text.h"
#include "models/diffusion/diffusion_solver.h"
#include "models/elasticity/elasticity_solver.h"
#include "models/newton/newton_solver.h"

#include <hypercircle/adapt/hp_choice.h>
#include <hypercircle/equilibration/equilibrated_flux.h>
#include <hypercircle/extraction/features_of.h>
#include <hypercircle/goal/goal_interval.h>
#include <hypercircle/recovery/recovery_estimator.h>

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

void check_element(const Settings &settings, const std::vector<std::string> &choices)
{
  if (std::count(choices.begin(), choices.end(), settings.text("Discretization/Element")) == 0)
    settings.refuse("Discretization/Element",
                    "the model " + quote(settings.text("Model")) + " takes " + join(choices) + ".");
}

/// Checks the subsection Quantity against the estimators.
template <int dim>
bool runs_goal(ProblemInput<dim> &input, const bool has_weight, const bool has_boundary_weight,
               std::vector<std::string> &notes)
{
  const Settings &settings = input.settings;
  input.allow("Quantity/Flux ids");
  input.allow("Quantity/Exact value");
  const bool is_set =
      has_weight || has_boundary_weight || !settings.text("Quantity/Flux ids").empty();
  const std::vector<std::string> names = split(settings.text("Estimation/Estimators"), ',');
  if (std::count(names.begin(), names.end(), "goal") == 0)
  {
    if (is_set)
      notes.emplace_back(
          "The quantity is not computed, since goal is not among Estimation/Estimators.");
    return false;
  }
  if (!is_set)
    settings.refuse("Estimation/Estimators", "'goal' needs a quantity. Set Quantity/Weight, "
                                             "Quantity/Boundary weight or Quantity/Flux ids.");
  if (has_boundary_weight && settings.text("Problem/Neumann ids").empty())
    settings.refuse("Quantity/Boundary weight",
                    "it acts on the Neumann faces. Name them in Problem/Neumann ids.");
  return true;
}

template <int dim>
class DiffusionEquation : public Equation<dim>
{
public:
  explicit DiffusionEquation(ProblemInput<dim> &input) : settings(input.settings)
  {
    using Domain = FormulaEntry::Domain;
    check_element(settings, {"lagrange", "discontinuous", "crouzeix-raviart", "raviart-thomas"});
    problem.coefficient = input.coefficient();
    problem.reaction = input.field("Reaction", Domain::volume, Range::not_negative);
    problem.source = input.field("Source", Domain::volume, Range::finite);
    problem.dirichlet_value = input.field("Dirichlet value", Domain::boundary, Range::finite);
    problem.neumann_value = input.field("Neumann value", Domain::boundary, Range::unchecked);

    problem.robin_coefficient =
        input.field("Robin coefficient", Domain::boundary, Range::not_negative);
    problem.convection = input.vector("Convection", Domain::volume, Range::finite);
    const bool has_robin = problem.robin_coefficient.constant() != 0.;
    input.require_neumann_faces("Problem/Neumann value", problem.neumann_value);
    input.require_neumann_faces("Problem/Robin coefficient", problem.robin_coefficient);
    if (settings.text("Discretization/Element") == "raviart-thomas" &&
        (has_robin || !problem.convection.is_zero()))
      settings.refuse("Discretization/Element",
                      "'raviart-thomas' takes neither a Robin coefficient nor convection.");

    read_quantity(input);

    models::ExactSolution<dim> &known = this->exact = input.exact_solution(1);
    if (!known.gradient.empty() && known.values.empty() &&
        (problem.reaction.constant() != 0. || has_robin))
      settings.refuse("Problem/Exact gradient", "with a reaction term or a Robin coefficient, the "
                                                "error needs Problem/Exact solution too.");
    const std::vector<double> energy = input.numbers("Exact energy");
    if (energy.empty() || known.is_known())
      return;
    known.energy = energy[0];
    if (settings.text("Discretization/Element") != "lagrange")
      settings.refuse("Problem/Exact energy",
                      "it gives the error only for the element lagrange. Leave it empty.");
    if (!problem.convection.is_zero())
      settings.refuse("Problem/Exact energy",
                      "it gives the error only without convection. Leave it empty.");
    if (problem.dirichlet_value.constant() != 0.)
      settings.refuse("Problem/Exact energy",
                      "it gives the error only if the Dirichlet value is 0. Leave it empty.");
  }

  void set_boundary_ids(const CoarseMesh<dim> &mesh) override
  {
    problem.neumann_ids = mesh.neumann_ids;
    if (quantity)
      quantity->flux_ids = mesh.flux_ids;
  }

  std::unique_ptr<models::Solver<dim>> make_solver(dealii::Triangulation<dim> &mesh) const override
  {
    return std::make_unique<models::DiffusionSolver<dim>>(
        mesh, problem, read_discretization(settings, this->mapping_degree),
        quantity ? &*quantity : nullptr);
  }

  models::Measures measure(const models::Solver<dim> &solver,
                           const models::ExactSolution<dim> &known) const override
  {
    return models::measure(solver.solution(), problem, known);
  }

  Features features(const Estimator<dim> & /*estimator*/,
                    const Solution<dim> &solution) const override
  {
    return features_of(solution, problem);
  }

  Estimate<dim> estimate(const Estimator<dim> &estimator,
                         const models::Solver<dim> &solver) const override
  {
    if (const auto *goal = dynamic_cast<const GoalInterval<dim> *>(&estimator);
        goal != nullptr && quantity)
      return goal->estimate(solver.solution(), problem, *quantity, solver.dual_solution());
    return estimator.estimate(solver.solution(), problem);
  }

  void choose_degrees(const models::Solver<dim> &solver,
                      const std::vector<Estimate<dim>> &estimates) const override
  {
    if (settings.text("Adaptivity/Refinement") != "hp")
      return;
    const Solution<dim> solution = solver.solution();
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
                  bound != estimates.end()
                      ? bound->indicators
                      : EquilibratedFlux<dim>().estimate(solution, problem).indicators,
                  threshold);
  }

private:
  void read_quantity(ProblemInput<dim> &input)
  {
    using Domain = FormulaEntry::Domain;
    const Quantity<dim> given = {
        input.field("Quantity/Weight", Domain::volume, Range::finite),
        input.field("Quantity/Boundary weight", Domain::boundary, Range::unchecked)};
    if (runs_goal(input, given.weight.constant() != 0., given.boundary_weight.constant() != 0.,
                  this->notes))
      quantity = given;
  }

  const Settings &settings;
  Diffusion<dim> problem;
  std::optional<Quantity<dim>> quantity; ///< If goal runs.
};

template <int dim>
class FluxEquation : public Equation<dim>
{
public:
  explicit FluxEquation(ProblemInput<dim> &input)
      : settings(input.settings), model(read_model(input))
  {
    this->exact = input.exact_solution(model->n_rows(), model->has_pressure());
    const std::string name = "the model " + quote(settings.text("Model"));
    if (model->unknowns == models::Unknowns::scalar)
      check_element(settings, {"lagrange"});
    else
      check_element(settings, {"lagrange", "kouhia-stenberg"});
    if (model->has_pressure() && settings.text("Discretization/Element") == "lagrange" &&
        settings.whole_number("Discretization/Degree") < 2)
      settings.refuse("Discretization/Degree",
                      "the Taylor-Hood element of " + name + " has degree 2 or more.");
    if (settings.text("Adaptivity/Refinement") == "hp")
      settings.refuse("Adaptivity/Refinement", name + " takes h only.");
    if (model->unknowns != models::Unknowns::scalar && !settings.text("Mesh/Periodic ids").empty())
      settings.refuse("Mesh/Periodic ids", name + " takes no periodic faces.");
    if (model->unknowns != models::Unknowns::scalar && is_lagrange())
      input.allow("Roller ids");
    else if (model->unknowns != models::Unknowns::scalar &&
             !settings.text("Problem/Roller ids").empty())
      settings.refuse("Problem/Roller ids", "rollers need the element lagrange.");
  }

  void set_boundary_ids(const CoarseMesh<dim> &mesh) override
  {
    model->neumann_ids = mesh.neumann_ids;
    model->roller_ids = mesh.roller_ids;
  }

  std::unique_ptr<models::Solver<dim>> make_solver(dealii::Triangulation<dim> &mesh) const override
  {
    return std::make_unique<models::NewtonSolver<dim>>(
        mesh, *model, read_discretization(settings, this->mapping_degree));
  }

  models::Measures measure(const models::Solver<dim> &solver,
                           const models::ExactSolution<dim> &known) const override
  {
    return models::measure(solver.solution(), *model, known);
  }

  Features features(const Estimator<dim> & /*estimator*/,
                    const Solution<dim> &solution) const override
  {
    return features_of(solution, model->flux_problem());
  }

  Estimate<dim> estimate(const Estimator<dim> &estimator,
                         const models::Solver<dim> &solver) const override
  {
    const auto *recovery = dynamic_cast<const RecoveryEstimator<dim> *>(&estimator);
    if (recovery == nullptr)
      fail("An estimator that declares Features::flux_problem must be a RecoveryEstimator.");
    return recovery->estimate(solver.solution(), model->flux_problem());
  }

protected:
  bool is_lagrange() const { return settings.text("Discretization/Element") == "lagrange"; }

  const Settings &settings;
  const std::unique_ptr<models::Model<dim>> model;
};

/// The bounds and goal see a LinearElasticity, and the other estimators its stress as a flux.
template <int dim>
class ElasticityEquation : public FluxEquation<dim>
{
public:
  explicit ElasticityEquation(ProblemInput<dim> &input)
      : FluxEquation<dim>(input), solid(dynamic_cast<models::Elasticity<dim> &>(*this->model))
  {
    using Domain = FormulaEntry::Domain;
    solid.problem.source = input.vector("Source", Domain::volume, Range::finite);
    solid.problem.dirichlet_value =
        input.vector("Dirichlet value", Domain::boundary, Range::finite);
    solid.problem.neumann_value = input.vector("Neumann value", Domain::boundary, Range::unchecked);
    ElasticQuantity<dim> given = {
        input.vector("Quantity/Weight", Domain::volume, Range::finite),
        input.vector("Quantity/Boundary weight", Domain::boundary, Range::unchecked)};
    if (!this->settings.text("Quantity/Flux ids").empty())
      given.direction = input.direction("Quantity/Direction");
    if (runs_goal(input, !given.weight.is_zero(), !given.boundary_weight.is_zero(), this->notes))
      quantity = given;
  }

  void set_boundary_ids(const CoarseMesh<dim> &mesh) override
  {
    FluxEquation<dim>::set_boundary_ids(mesh);
    solid.problem.neumann_ids = mesh.neumann_ids;
    solid.problem.roller_ids = mesh.roller_ids;
    if (quantity)
      quantity->flux_ids = mesh.flux_ids;
  }

  std::unique_ptr<models::Solver<dim>> make_solver(dealii::Triangulation<dim> &mesh) const override
  {
    if (!this->is_lagrange())
      return FluxEquation<dim>::make_solver(mesh);
    return std::make_unique<models::ElasticitySolver<dim>>(
        mesh, solid, read_discretization(this->settings, this->mapping_degree),
        quantity ? &*quantity : nullptr);
  }

  Features features(const Estimator<dim> &estimator, const Solution<dim> &solution) const override
  {
    if (dynamic_cast<const RecoveryEstimator<dim> *>(&estimator) != nullptr ||
        Features::linear_elasticity - estimator.supported_features() != Features::none)
      return FluxEquation<dim>::features(estimator, solution);
    if (solid.reaction.constant() != 0.)
      this->settings.refuse("Problem/Reaction", "the bounds for elasticity take none.");
    return features_of(solution, solid.problem);
  }

  Estimate<dim> estimate(const Estimator<dim> &estimator,
                         const models::Solver<dim> &solver) const override
  {
    if (const auto *upper = dynamic_cast<const EquilibratedFlux<dim> *>(&estimator))
      return upper->estimate(solver.solution(), solid.problem);
    if (const auto *lower = dynamic_cast<const LowerBound<dim> *>(&estimator))
      return lower->estimate(solver.solution(), solid.problem);
    if (const auto *goal = dynamic_cast<const GoalInterval<dim> *>(&estimator);
        goal != nullptr && quantity)
      return goal->estimate(solver.solution(), solid.problem, *quantity, solver.dual_solution());
    return FluxEquation<dim>::estimate(estimator, solver);
  }

private:
  models::Elasticity<dim> &solid;
  std::optional<ElasticQuantity<dim>> quantity; ///< If goal runs.
};
} // namespace

template <int dim>
std::unique_ptr<Equation<dim>> make_equation(const Settings &settings, const CoarseMesh<dim> &mesh)
{
  ProblemInput<dim> input(settings, mesh.groups);
  input.allow("Neumann ids");
  std::unique_ptr<Equation<dim>> equation;
  if (settings.text("Model") == "diffusion")
    equation = std::make_unique<DiffusionEquation<dim>>(input);
  else if (settings.text("Model") == "elasticity")
    equation = std::make_unique<ElasticityEquation<dim>>(input);
  else
    equation = std::make_unique<FluxEquation<dim>>(input);
  input.check_all_used();
  if (!settings.resumes)
    BoundarySurvey<dim>(settings, mesh).check_entries();
  equation->set_boundary_ids(mesh);
  equation->mapping_degree = mesh.mapping_degree;
  if (const auto jump = find_dirichlet_jump(
          mesh, input.formulas("Dirichlet value", FormulaEntry::Domain::boundary)))
    equation->notes.push_back(
        "The Dirichlet values jump at " + show_point(*jump, dim) +
        ". The solution then has no finite energy, and the error does not fall. Where faces "
        "disagree, a node takes the value nearest to zero.");
  return equation;
}

template std::unique_ptr<Equation<2>> make_equation(const Settings &, const CoarseMesh<2> &);
template std::unique_ptr<Equation<3>> make_equation(const Settings &, const CoarseMesh<3> &);
} // namespace hypercircle::driver
