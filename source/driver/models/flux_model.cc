#include "driver/models/flux_model.h"

#include "driver/solvers/newton/newton_solver.h"
#include "driver/text.h"

namespace hypercircle::driver
{
template <int dim>
FluxModel<dim>::FluxModel(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh,
                          std::shared_ptr<models::Law<dim>> given, const bool takes_any_mesh)
    : Model<dim>(input.settings, mesh), law(std::move(given))
{
  using Domain = FormulaEntry::Domain;
  const Settings &settings = input.settings;
  law->reaction = input.field("Reaction", Domain::volume, Range::not_negative);
  law->source = input.fields("Source", law->n_rows(), Domain::volume, Range::finite);
  law->dirichlet_value =
      input.fields("Dirichlet value", law->n_rows(), Domain::boundary, Range::finite);
  law->neumann_value =
      input.fields("Neumann value", law->n_rows(), Domain::boundary, Range::unchecked);
  for (const ScalarField<dim> &value : law->neumann_value)
    input.require_neumann_faces("Problem/Neumann value", value);
  law->neumann_ids = mesh.neumann_ids;
  law->rollers.ids = mesh.roller_ids;
  flux_problem = law->flux_problem();

  this->exact = input.exact_solution(law->n_rows(), law->has_pressure());
  const std::string name = "the model " + quote(settings.text("Model"));
  if (law->unknowns == models::Unknowns::scalar)
    this->check_element({"lagrange"});
  else
    this->check_element({"lagrange", "kouhia-stenberg"});
  if (law->has_pressure() && settings.text("Discretization/Element") == "lagrange" &&
      settings.whole_number("Discretization/Degree") < 2)
    settings.refuse("Discretization/Degree",
                    "the Taylor-Hood element of " + name + " has degree 2 or more.");
  if (settings.text("Adaptivity/Refinement") == "hp" && !takes_any_mesh)
    settings.refuse("Adaptivity/Refinement", name + " takes h only.");
  if (law->unknowns != models::Unknowns::scalar && !settings.text("Mesh/Periodic ids").empty() &&
      !takes_any_mesh)
    settings.refuse("Mesh/Periodic ids", name + " takes no periodic faces.");
  if (law->unknowns != models::Unknowns::scalar &&
      settings.text("Discretization/Element") == "lagrange")
    input.allow("Roller ids");
  else if (law->unknowns != models::Unknowns::scalar &&
           !settings.text("Problem/Roller ids").empty())
    settings.refuse("Problem/Roller ids", "rollers need the element lagrange.");
}

template <int dim>
std::unique_ptr<models::Solver<dim>>
FluxModel<dim>::make_solver(dealii::Triangulation<dim> &mesh) const
{
  return std::make_unique<models::NewtonSolver<dim>>(mesh, *law, this->discretization);
}

template class FluxModel<2>;
template class FluxModel<3>;
} // namespace hypercircle::driver
