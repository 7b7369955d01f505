#include "driver/problem_input.h"

#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
enum class Range
{
  unchecked,
  finite,
  not_negative,
  positive
};

template <int dim>
ScalarField<dim> make_field(const Formula &formula, const Range range)
{
  const auto checked = [formula, range](const Location<dim> &x)
  {
    const Formula::Variables variables = variables_at(x);
    const double value = formula(variables);
    if (range != Range::unchecked && !std::isfinite(value))
      formula.reject_at(variables, "is not finite");
    if (range == Range::positive && value <= 0.)
      formula.reject_at(variables, "is not positive");
    if (range == Range::not_negative && value < 0.)
      formula.reject_at(variables, "is negative");
    return value;
  };
  if (formula.constant())
    return checked({});
  return checked;
}

template <int dim>
Coefficient<dim> make_coefficient(const std::vector<Formula> &entries)
{
  if (entries.size() == 1)
    return make_field<dim>(entries[0], Range::positive);
  const auto checked = [entries](const Location<dim> &x)
  {
    const Formula::Variables variables = variables_at(x);
    dealii::Tensor<2, dim> a;
    for (unsigned i = 0; i < dim * dim; ++i)
      a[i / dim][i % dim] = entries[i](variables);
    if (!std::isfinite(a.norm()))
      entries[0].reject_at(variables, "is not finite");
    if ((a - transpose(a)).norm() > 1e-13 * a.norm())
      entries[0].reject_at(variables, "is not symmetric");
    const dealii::Tensor<2, dim> unit = a / a.norm();
    if (!(unit[0][0] > 0. && unit[0][0] * unit[1][1] > unit[0][1] * unit[1][0] &&
          determinant(unit) > 0.))
      entries[0].reject_at(variables, "is not positive definite");
    return a;
  };
  if (std::all_of(entries.begin(), entries.end(),
                  [](const Formula &entry) { return entry.constant().has_value(); }))
    return checked({});
  return checked;
}
} // namespace

template <int dim>
ProblemInput<dim>::ProblemInput(const Settings &settings)
{
  using Domain = Formula::Domain;
  const auto field = [&](const std::string &name, const Domain domain, const Range range)
  {
    return make_field<dim>(Formula(settings.text(name), domain, dim, settings.locate(name)), range);
  };
  const auto formulas = [&](const std::string &name)
  {
    std::vector<Formula> list;
    for (const std::string &text : split(settings.text(name), ';'))
      list.emplace_back(text, Domain::volume, dim, settings.locate(name));
    return list;
  };

  const std::vector<Formula> coefficient = formulas("Problem/Coefficient");
  if (coefficient.size() != 1 && coefficient.size() != std::size_t{dim} * dim)
    settings.reject("Problem/Coefficient", "give one formula, or " + std::to_string(dim * dim) +
                                               " separated by semicolons.");
  problem.coefficient = make_coefficient<dim>(coefficient);
  problem.reaction = field("Problem/Reaction", Domain::volume, Range::not_negative);
  problem.source = field("Problem/Source", Domain::volume, Range::finite);
  problem.dirichlet_value = field("Problem/Dirichlet value", Domain::boundary, Range::finite);
  // The Neumann value may be singular at a vertex. The solver checks it where it is integrated.
  problem.neumann_value = field("Problem/Neumann value", Domain::boundary, Range::unchecked);

  if (!settings.text("Problem/Exact solution").empty())
    exact.value = field("Problem/Exact solution", Domain::volume, Range::finite);
  for (const Formula &component : formulas("Problem/Exact gradient"))
    exact.gradient.push_back(make_field<dim>(component, Range::finite));
  if (!exact.gradient.empty() && exact.gradient.size() != dim)
    settings.reject("Problem/Exact gradient",
                    "give " + std::to_string(dim) + " formulas separated by semicolons.");
  if (!exact.gradient.empty() && !exact.value && problem.reaction.constant() != 0.)
    settings.reject("Problem/Exact gradient",
                    "with a reaction term, the error needs Problem/Exact solution too.");
  if (!settings.text("Problem/Exact energy").empty() && !exact.value && exact.gradient.empty())
  {
    exact.energy = settings.number("Problem/Exact energy");
    if (settings.text("Discretization/Element") != "lagrange")
      settings.reject("Problem/Exact energy",
                      "it gives the error only for the element lagrange. Leave it empty.");
    if (problem.dirichlet_value.constant() != 0.)
      settings.reject("Problem/Exact energy",
                      "it gives the error only if the Dirichlet value is 0. Leave it empty.");
  }
}

template struct ProblemInput<2>;
template struct ProblemInput<3>;
} // namespace hypercircle::driver
