#include "driver/models/elasticity/elasticity_solver.h"
#include "driver/models/elasticity/solid_input.h"
#include "driver/models/flux_model.h"
#include "driver/parameters/estimators.h"
#include "driver/problems/quantity_blocks.h"

namespace hypercircle::driver
{
namespace
{
void declare_elasticity(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Problem");
  p.declare_entry("Young modulus", "1", Patterns::Anything(),
                  "For elasticity and plasticity: a positive formula.");
  p.declare_entry("Poisson ratio", "0.3", Patterns::Anything(),
                  "For elasticity and plasticity: a formula above -1 and below 0.5.");
  p.declare_entry("Lame constants", "", Patterns::Anything(),
                  "The formulas for lambda and mu, separated by a semicolon, in place of Young "
                  "modulus and Poisson ratio.");
  p.declare_entry("Plane", "strain", Patterns::Selection("strain|stress"),
                  "For elasticity in 2D: a long body, or a thin plate.");
  p.declare_entry("Expansion", "0", Patterns::Anything(),
                  "For elasticity: this formula times the temperature is a thermal strain in all "
                  "three directions.");
  p.declare_entry("Temperature", "0", Patterns::Anything(),
                  "The formula for the temperature, above that at which the body has no strain.");
  p.leave_subsection();
  p.enter_subsection("Quantity");
  p.declare_entry(
      "Direction", "", Patterns::List(Patterns::Double(), 0, 3),
      "For elasticity and stokes: the vector along which the reaction on the faces of Flux ids "
      "counts, such as 0, 1.");
  p.leave_subsection();
}

template <int dim>
std::shared_ptr<models::Elasticity<dim>> read_elastic_law(ProblemInput<dim> &input)
{
  LinearElasticity<dim> problem = read_solid(input);
  input.allow("Plane");
  problem.plane_stress = input.settings.text("Problem/Plane") == "stress";
  if (problem.plane_stress && dim == 3)
    input.settings.refuse("Problem/Plane", "plane stress is for two dimensions.");
  return std::make_shared<models::Elasticity<dim>>(problem);
}

template <int dim>
ElasticQuantity<dim> elastic_quantity(const QuantityBlock<dim> &asked)
{
  ElasticQuantity<dim> quantity;
  quantity.mean_over = asked.region;
  quantity.flux_ids = asked.face_ids;
  if (asked.of == "inflow")
    asked.refuse_kind("value, gradient, strain, stress and force");
  const bool is_vector = asked.of == "value" || asked.of == "force";
  const auto [i, j] = asked.component(is_vector ? 1 : 2);
  if (asked.of == "gradient" && i != j)
    asked.block.refuse("Component",
                       "only the symmetric part of this gradient has a bound. Set Of = strain.");
  if (asked.of == "value")
    quantity.weight = dealii::Tensor<1, dim>(dealii::Point<dim>::unit_vector(i));
  else if (asked.of == "force")
    quantity.direction[i] = 1.;
  else
    (asked.of == "stress" || asked.of == "flux" ? quantity.stress_weight
                                                : quantity.strain_weight)[i][j] = i == j ? 1. : 0.5;
  return quantity;
}

/// An estimator that takes a LinearElasticity gets that, and any other gets the stress as a flux.
template <int dim>
class ElasticModel : public FluxModel<dim>
{
public:
  ElasticModel(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh)
      : ElasticModel(input, mesh, read_elastic_law(input))
  {
  }

  std::unique_ptr<models::Solver<dim>> make_solver(dealii::Triangulation<dim> &mesh) const override
  {
    if (this->discretization.family != models::Family::lagrange)
      return FluxModel<dim>::make_solver(mesh);
    return std::make_unique<models::ElasticitySolver<dim>>(mesh, solid, this->discretization,
                                                           quantities);
  }

  AnyProblem<dim> problem_for(const Estimator<dim> &estimator, const models::Solver<dim> &solver,
                              const std::size_t k) const override
  {
    if (!includes(estimator.supported_features(), Features::linear_elasticity))
      return FluxModel<dim>::problem_for(estimator, solver, k);
    if (solid.reaction.constant() != 0.)
      this->settings.refuse("Problem/Reaction", "the bounds for elasticity take none.");
    if (estimator.encloses_quantity() && !solver.dual_vectors().empty())
      return {solid.problem, quantities.at(k).quantity, solver.dual_solution(k)};
    return solid.problem;
  }

private:
  ElasticModel(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh,
               const std::shared_ptr<models::Elasticity<dim>> &law)
      : FluxModel<dim>(input, mesh, law,
                       input.settings.text("Discretization/Element") == "lagrange"),
        solid(*law)
  {
    using Domain = FormulaEntry::Domain;
    this->stress_law = [law](const Location<dim> &x, const dealii::Tensor<2, dim> &gradient)
    { return law->stress(x, gradient); };
    solid.problem.source = input.vector("Source", Domain::volume, Range::finite);
    solid.problem.dirichlet_value =
        input.vector("Dirichlet value", Domain::boundary, Range::finite);
    solid.problem.neumann_value = input.vector("Neumann value", Domain::boundary, Range::unchecked);
    solid.problem.neumann_ids = mesh.neumann_ids;
    solid.problem.roller_ids = mesh.roller_ids;
    if (this->discretization.family == models::Family::lagrange)
    {
      solid.rollers.held_components = solid.problem.held_components = input.held_components();
      solid.problem.thermal_strain = input.product("Expansion", "Temperature");
      solid.problem.mean_gradient = input.mean_gradient(dim, mesh.periodic_directions());
    }

    ElasticQuantity<dim> given = {
        input.vector("Quantity/Weight", Domain::volume, Range::finite),
        input.vector("Quantity/Boundary weight", Domain::boundary, Range::unchecked),
        mesh.flux_ids};
    if (!this->settings.text("Quantity/Flux ids").empty())
      given.direction = input.direction("Quantity/Direction");
    if (this->needs_quantity(input, !given.weight.is_zero(), !given.boundary_weight.is_zero()))
      quantities.push_back({given});
    for (const Settings::Block &block : this->settings.blocks("Quantities"))
      quantities.push_back({elastic_quantity<dim>({block, mesh}), block.locate()});
  }

  models::Elasticity<dim> &solid;
  typename models::ElasticitySolver<dim>::Quantities quantities; ///< Those that are enclosed.
};
} // namespace

ModelType elasticity_model()
{
  ModelType type = ModelType::of<ElasticModel>("elasticity", declare_elasticity,
                                               {"Young modulus", "Poisson ratio"}, true);
  // Lagrange elements of degree 1 lock in bending, and near a Poisson ratio of 1/2.
  type.set_defaults = [](Settings &settings)
  {
    const std::vector<std::string> names = estimator_names(settings);
    const auto takes_it = [](const std::string &name)
    { return includes(make_estimator<2>(name)->supported_features(), Features::higher_degree); };
    if (settings.text("Discretization/Element") == "lagrange" &&
        std::all_of(names.begin(), names.end(), takes_it))
      settings.set_default("Discretization/Degree", "2");
  };
  return type;
}
} // namespace hypercircle::driver
