#include "driver/problems/problem_input.h"

#include "models/equations/obstacle.h"
#include "models/equations/p_laplace.h"
#include "models/equations/plasticity.h"
#include "models/equations/stokes.h"
#include "models/equations/two_well.h"

namespace hypercircle::driver
{
namespace
{
template <int dim>
std::unique_ptr<models::Model<dim>> read_law(ProblemInput<dim> &input)
{
  const std::string &name = input.settings.text("Model");
  const auto field = [&](const char *entry, const Range range = Range::positive)
  { return input.field(entry, FormulaEntry::Domain::volume, range); };
  if (name == "stokes")
    return std::make_unique<models::Stokes<dim>>(field("Viscosity"));
  if (name == "obstacle")
    return std::make_unique<models::Obstacle<dim>>(field("Obstacle", Range::affine));
  if (name == "p-laplace")
    return std::make_unique<models::PLaplace<dim>>(input.numbers("Exponent")[0]);
  if (name == "two-well")
    return std::make_unique<models::TwoWell<dim>>(input.direction("Well"));

  const LinearElasticity<dim> elastic = read_material(input);
  if (name == "elasticity")
    return std::make_unique<models::Elasticity<dim>>(elastic);
  return std::make_unique<models::Plasticity<dim>>(elastic, field("Yield stress"),
                                                   field("Hardening"));
}
} // namespace

template <int dim>
LinearElasticity<dim> read_material(ProblemInput<dim> &input)
{
  using Domain = FormulaEntry::Domain;
  const Settings &settings = input.settings;
  LinearElasticity<dim> problem;
  if (settings.text("Problem/Lame constants").empty())
    problem.material = EngineeringConstants<dim>{
        input.field("Young modulus", Domain::volume, Range::positive),
        input.field("Poisson ratio", Domain::volume, Range::poisson_ratio)};
  else
  {
    const auto constants = input.fields("Lame constants", 2, Domain::volume, Range::finite);
    problem.material = LameConstants<dim>{constants[0], constants[1]};
  }
  if (settings.text("Model") == "elasticity")
  {
    input.allow("Plane");
    problem.plane_stress = settings.text("Problem/Plane") == "stress";
    if (problem.plane_stress && dim == 3)
      settings.refuse("Problem/Plane", "plane stress is for two dimensions.");
  }
  problem.pressure = input.field("Pressure", Domain::boundary, Range::finite);
  input.require_neumann_faces("Problem/Pressure", problem.pressure);
  return problem;
}

template <int dim>
std::unique_ptr<models::Model<dim>> read_model(ProblemInput<dim> &input)
{
  using Domain = FormulaEntry::Domain;
  auto model = read_law(input);
  model->reaction = input.field("Reaction", Domain::volume, Range::not_negative);
  model->source = input.fields("Source", model->n_rows(), Domain::volume, Range::finite);
  model->dirichlet_value =
      input.fields("Dirichlet value", model->n_rows(), Domain::boundary, Range::finite);
  model->neumann_value =
      input.fields("Neumann value", model->n_rows(), Domain::boundary, Range::unchecked);
  for (const ScalarField<dim> &value : model->neumann_value)
    input.require_neumann_faces("Problem/Neumann value", value);
  return model;
}

template LinearElasticity<2> read_material(ProblemInput<2> &);
template LinearElasticity<3> read_material(ProblemInput<3> &);
template std::unique_ptr<models::Model<2>> read_model(ProblemInput<2> &);
template std::unique_ptr<models::Model<3>> read_model(ProblemInput<3> &);
} // namespace hypercircle::driver
