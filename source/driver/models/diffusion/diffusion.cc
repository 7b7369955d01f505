#include "driver/models/diffusion/diffusion_solver.h"
#include "driver/models/heat/heat_model.h"
#include "driver/problems/quantity_blocks.h"

namespace hypercircle::driver
{
namespace
{
void declare_diffusion(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Problem");
  p.declare_entry("Coefficient", "1", Patterns::Anything(),
                  "The a in -div(a grad u) + c u = f: one positive formula, or the entries of a "
                  "symmetric positive definite tensor, row by row, separated by semicolons.");
  p.declare_entry("Convection", "", Patterns::Anything(),
                  "The formulas for the components of b, separated by semicolons. It adds b . grad "
                  "u to the equation.");
  p.declare_entry("Robin coefficient", "0", Patterns::Anything(),
                  "The formula for alpha in a grad u . n + alpha u = g on the Neumann faces, where "
                  "g is the Neumann value. It must not be negative.");
  p.leave_subsection();
  declare_heat(p);
}

template <int dim>
Quantity<dim> scalar_quantity(const QuantityBlock<dim> &asked)
{
  Quantity<dim> quantity;
  quantity.mean_over = asked.region;
  quantity.flux_ids = asked.face_ids;
  if (asked.of == "gradient" || asked.of == "flux")
    (asked.of == "flux" ? quantity.flux_weight : quantity.gradient_weight)[asked.component(1)[0]] =
        1.;
  else if (asked.of == "value" || asked.of == "inflow")
  {
    asked.component(0);
    quantity.weight = asked.of == "value" ? 1. : 0.;
  }
  else
    asked.refuse_kind("value, gradient, flux and inflow");
  return quantity;
}

template <int dim>
std::vector<models::NamedQuantity<Quantity<dim>>> read_quantities(const Settings &settings,
                                                                  const CoarseMesh<dim> &mesh)
{
  std::vector<models::NamedQuantity<Quantity<dim>>> quantities;
  for (const Settings::Block &block : settings.blocks("Quantities"))
    quantities.push_back({scalar_quantity<dim>({block, mesh}), block.locate()});
  return quantities;
}

template <int dim>
Diffusion<dim> read_diffusion(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh)
{
  using Domain = FormulaEntry::Domain;
  const Settings &settings = input.settings;
  Diffusion<dim> problem;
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

  problem.neumann_ids = mesh.neumann_ids;
  problem.mean_gradient = input.mean_gradient(1, mesh.periodic_directions())[0];
  return problem;
}

template <int dim>
class DiffusionModel : public Model<dim>
{
public:
  DiffusionModel(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh)
      : Model<dim>(input.settings, mesh), problem(read_diffusion(input, mesh)),
        quantities(read_quantities(settings, mesh))
  {
    using Domain = FormulaEntry::Domain;
    this->check_element({"lagrange", "discontinuous", "crouzeix-raviart", "raviart-thomas"});

    const Quantity<dim> given = {
        input.field("Quantity/Weight", Domain::volume, Range::finite),
        input.field("Quantity/Boundary weight", Domain::boundary, Range::unchecked), mesh.flux_ids};
    if (this->needs_quantity(input, given.weight.constant() != 0.,
                             given.boundary_weight.constant() != 0.))
      quantities.push_back({given});

    models::ExactSolution<dim> &known = this->exact = input.exact_solution(1);
    if (!known.gradient.empty() && known.values.empty() &&
        (problem.reaction.constant() != 0. || problem.robin_coefficient.constant() != 0.))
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
    if (problem.dirichlet_value.constant() != 0. || problem.mean_gradient.norm() > 0.)
      settings.refuse("Problem/Exact energy",
                      "it gives the error only if the Dirichlet value is 0. Leave it empty.");
  }

  std::unique_ptr<models::Solver<dim>> make_solver(dealii::Triangulation<dim> &mesh) const override
  {
    return std::make_unique<models::DiffusionSolver<dim>>(mesh, problem, this->discretization,
                                                          quantities);
  }

  models::Measures measure(const models::Solver<dim> &solver,
                           const models::ExactSolution<dim> &known) const override
  {
    return models::measure(solver.solution(), problem, known);
  }

  AnyProblem<dim> problem_for(const Estimator<dim> &estimator, const models::Solver<dim> &solver,
                              const std::size_t k) const override
  {
    if (estimator.encloses_quantity())
      return {problem, quantities.at(k).quantity, solver.dual_solution(k)};
    return problem;
  }

private:
  using Model<dim>::settings;

  Diffusion<dim> problem;
  typename models::DiffusionSolver<dim>::Quantities quantities; ///< Those that are enclosed.
};

template <int dim>
std::unique_ptr<Model<dim>> read_diffusion_model(ProblemInput<dim> &input,
                                                 const CoarseMesh<dim> &mesh)
{
  const Settings &settings = input.settings;
  if (settings.number("Time/End") > 0.)
    return make_heat_model(input, mesh, read_diffusion(input, mesh),
                           read_quantities(settings, mesh));
  for (const Settings::Entry &entry : settings.entries())
    for (const char *name :
         {"Problem/Capacity", "Problem/Initial value", "Time/Steps", "Time/Scheme"})
      if (entry.name == name && entry.value != entry.default_value)
        settings.refuse(name, "it has no effect without Time/End.");
  return std::make_unique<DiffusionModel<dim>>(input, mesh);
}
} // namespace

ModelType diffusion_model()
{
  ModelType type{
      "diffusion", declare_diffusion, {}, true, {read_diffusion_model<2>, read_diffusion_model<3>}};
  type.takes_time = true;
  return type;
}
} // namespace hypercircle::driver
