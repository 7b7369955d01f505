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
  {
    std::vector<double> given = input.numbers("Well");
    dealii::Tensor<1, dim> well;
    for (unsigned d = 0; d < dim && d < given.size(); ++d)
      well[d] = given[d];
    if (given.size() != dim || well.norm() == 0.)
      input.settings.refuse("Problem/Well", "give a vector of " + std::to_string(dim) +
                                                " numbers that is not zero.");
    return std::make_unique<models::TwoWell<dim>>(well);
  }
  const ScalarField<dim> young = field("Young modulus");
  const ScalarField<dim> poisson = field("Poisson ratio", Range::poisson_ratio);
  if (name == "elasticity")
    return std::make_unique<models::Elasticity<dim>>(young, poisson);
  return std::make_unique<models::Plasticity<dim>>(young, poisson, field("Yield stress"),
                                                   field("Hardening"));
}
} // namespace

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
  return model;
}

template std::unique_ptr<models::Model<2>> read_model(ProblemInput<2> &);
template std::unique_ptr<models::Model<3>> read_model(ProblemInput<3> &);
} // namespace hypercircle::driver
