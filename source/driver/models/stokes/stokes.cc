#include "driver/models/flux_model.h"
#include "driver/models/stokes/flow_solver.h"
#include "driver/parameters/estimators.h"
#include "driver/problems/quantity_blocks.h"

namespace hypercircle::driver
{
namespace
{
/// Stokes' equations in symmetric form. The stress is 2 mu e - p I for the strain rate e, and its
/// norm has the weight 1 / (2 mu).
template <int dim>
class StokesLaw : public models::Law<dim>
{
public:
  using Matrix = dealii::Tensor<2, dim>;

  explicit StokesLaw(ProblemInput<dim> &input)
      : models::Law<dim>(models::Unknowns::vector_and_pressure),
        viscosity(input.field("Viscosity", FormulaEntry::Domain::volume, Range::positive))
  {
    this->pressure = input.field("Pressure", FormulaEntry::Domain::boundary, Range::finite);
    input.require_neumann_faces("Problem/Pressure", this->pressure);
  }

  Matrix linear_flux(const Location<dim> &x, const Matrix &g) const override
  {
    return viscosity(x) * (g + transpose(g));
  }

  FluxProblem<dim> flux_problem() const override
  {
    FluxProblem<dim> problem = models::Law<dim>::flux_problem();
    problem.weight = [this](const Location<dim> &x) { return 0.5 / viscosity(x); };
    return problem;
  }

  const ScalarField<dim> viscosity;
};

template <int dim>
FlowQuantity<dim> flow_quantity(const QuantityBlock<dim> &asked)
{
  FlowQuantity<dim> quantity;
  quantity.mean_over = asked.region;
  if (asked.of != "value" && asked.of != "force" && asked.of != "inflow")
    asked.refuse_kind("value, inflow and force");
  const unsigned i = asked.component(asked.of == "inflow" ? 0 : 1)[0];
  if (asked.of == "value")
    quantity.weight = dealii::Tensor<1, dim>(dealii::Point<dim>::unit_vector(i));
  else if (asked.of == "force")
    quantity.direction[i] = 1.;
  (asked.of == "inflow" ? quantity.inflow_ids : quantity.flux_ids) = asked.face_ids;
  return quantity;
}

/// An estimator that takes Stokes' equations gets those, and any other gets the stress as a flux.
template <int dim>
class StokesModel : public FluxModel<dim>
{
public:
  StokesModel(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh)
      : StokesModel(input, mesh, std::make_shared<StokesLaw<dim>>(input))
  {
  }

  std::unique_ptr<models::Solver<dim>> make_solver(dealii::Triangulation<dim> &mesh) const override
  {
    if (this->discretization.family != models::Family::lagrange)
      return FluxModel<dim>::make_solver(mesh);
    return std::make_unique<models::FlowSolver<dim>>(mesh, job, this->discretization);
  }

  models::Measures measure(const models::Solver<dim> &solver,
                           const models::ExactSolution<dim> &known) const override
  {
    models::Measures measures = FluxModel<dim>::measure(solver, known);
    const std::vector<std::string> names = estimator_names(settings);
    if (known.is_known() && std::any_of(names.begin(), names.end(), is_for_velocity))
      measures.velocity_error =
          models::measure<dim>(solver.solution(), *job.viscous_law, known).error;
    return measures;
  }

  AnyProblem<dim> problem_for(const Estimator<dim> &estimator, const models::Solver<dim> &solver,
                              const std::size_t k) const override
  {
    if (!includes(estimator.supported_features(), Features::stokes))
      return FluxModel<dim>::problem_for(estimator, solver, k);
    if (job.viscous_law->reaction.constant() != 0.)
      settings.refuse("Problem/Reaction", "the bounds for Stokes' equations take none.");
    if (estimator.encloses_quantity() && !solver.dual_vectors().empty())
      return {job.problem, job.quantities.at(k).quantity, solver.dual_solution(k)};
    return job.problem;
  }

private:
  using Model<dim>::settings;
  using Domain = FormulaEntry::Domain;

  StokesModel(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh,
              const std::shared_ptr<StokesLaw<dim>> &law)
      : FluxModel<dim>(input, mesh, law,
                       input.settings.text("Discretization/Element") == "lagrange")
  {
    if (settings.text("Adaptivity/Refinement") == "hp")
      settings.refuse("Adaptivity/Refinement", "the model 'stokes' takes h only.");
    if (settings.text("Discretization/Element") == "lagrange")
      input.allow("Pressure element");
    job.has_discontinuous_pressure = settings.text("Problem/Pressure element") == "discontinuous";
    if (job.has_discontinuous_pressure && mesh.has_simplices())
      settings.refuse("Problem/Pressure element",
                      "a discontinuous pressure is stable on quadrilaterals and hexahedra only.");

    job.problem = {law->viscosity,
                   input.vector("Source", Domain::volume, Range::finite),
                   input.vector("Dirichlet value", Domain::boundary, Range::finite),
                   input.vector("Neumann value", Domain::boundary, Range::unchecked),
                   law->pressure,
                   mesh.neumann_ids,
                   mesh.roller_ids};
    job.viscous_law = without_pressure(*law);
    read_quantities(input, mesh);
  }

  static std::shared_ptr<models::Elasticity<dim>> without_pressure(const StokesLaw<dim> &law)
  {
    const auto solid = std::make_shared<models::Elasticity<dim>>(
        LinearElasticity<dim>{LameConstants<dim>{0., law.viscosity}});
    solid->source = law.source;
    solid->reaction = law.reaction;
    solid->dirichlet_value = law.dirichlet_value;
    solid->neumann_value = law.neumann_value;
    solid->pressure = law.pressure;
    solid->neumann_ids = law.neumann_ids;
    solid->rollers = law.rollers;
    return solid;
  }

  void read_quantities(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh)
  {
    FlowQuantity<dim> given = {
        input.vector("Quantity/Weight", Domain::volume, Range::finite),
        input.vector("Quantity/Boundary weight", Domain::boundary, Range::unchecked),
        mesh.flux_ids};
    if (!settings.text("Quantity/Flux ids").empty())
      given.direction = input.direction("Quantity/Direction");
    if (this->needs_quantity(input, !given.weight.is_zero(), !given.boundary_weight.is_zero()))
      job.quantities.push_back({given});
    for (const Settings::Block &block : settings.blocks("Quantities"))
      job.quantities.push_back({flow_quantity<dim>({block, mesh}), block.locate()});
  }

  models::FlowJob<dim> job;
};

void declare_stokes(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Problem");
  p.declare_entry("Viscosity", "1", Patterns::Anything(), "For stokes: a positive formula.");
  p.declare_entry("Pressure element", "continuous", Patterns::Selection("continuous|discontinuous"),
                  "For stokes with the element lagrange. The pressure has one degree less than the "
                  "velocity. A discontinuous one is FE_DGP, on quadrilaterals and hexahedra.");
  p.leave_subsection();
}
} // namespace

ModelType stokes_model()
{
  ModelType type = ModelType::of<StokesModel>("stokes", declare_stokes, {"Viscosity"}, true);
  type.set_defaults = [](Settings &settings)
  {
    if (settings.text("Discretization/Element") == "lagrange")
      settings.set_default("Discretization/Degree", "2");
  };
  return type;
}
} // namespace hypercircle::driver
