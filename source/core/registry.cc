#include <hypercircle/core/registry.h>

#include "core/feature_names.h"
#include "core/refusal.h"
#include "core/registry_table.h"

namespace hypercircle
{
namespace
{
auto table()
{
  return internal::RegistryTable<Estimator>("estimator");
}
} // namespace

std::map<std::string, std::string> estimator_descriptions()
{
  return table().descriptions();
}

void declare_estimator_parameters(dealii::ParameterHandler &parameters)
{
  table().declare_parameters(parameters);
}

template <int dim>
std::unique_ptr<Estimator<dim>> make_estimator(const std::string &name)
{
  return table().make<dim>(name, nullptr);
}

template <int dim>
std::unique_ptr<Estimator<dim>> make_estimator(const std::string &name,
                                               dealii::ParameterHandler &parameters)
{
  return table().make<dim>(name, &parameters);
}

template <int dim>
Estimate<dim> Estimator<dim>::estimate_any(const Solution<dim> &solution,
                                           const AnyProblem<dim> &problem) const
{
  if (const auto *diffusion = problem.template get<Diffusion<dim>>())
    return estimate(solution, *diffusion);
  const std::string objection = why_unsupported(features_of(solution, problem));
  AssertThrow(!objection.empty(), Error("An estimator that declares other problems than Diffusion "
                                        "must override estimate_any()."));
  internal::refuse(objection);
}

template <int dim>
std::string Estimator<dim>::why_unsupported(const Features needed) const
{
  const Features missing = needed - supported_features() - Features::degree_one;
  if (missing == Features::none)
    return objection_of_settings(needed);
  std::string subject = "This estimator";
  std::string others;
  for (const auto &entry : estimator_descriptions())
  {
    const auto made = make_estimator<dim>(entry.first);
    if (const Estimator &other = *made; typeid(other) == typeid(*this))
      subject = "The estimator '" + entry.first + "'";
    else if (includes(other.supported_features() | Features::degree_one, needed))
      others += (others.empty() ? "" : ", ") + entry.first;
  }
  const auto name = std::find_if(internal::feature_names.begin(), internal::feature_names.end(),
                                 [&](const auto &entry) { return includes(missing, entry.first); });
  return subject + " does not take " +
         (name == internal::feature_names.end() ? "an unknown feature" : name->second) +
         (others.empty() ? ", and no other takes this case." : ". Choose from " + others + ".");
}

template class Estimator<2>;
template class Estimator<3>;
template struct internal::Registration<Estimator>;
template std::unique_ptr<Estimator<2>> make_estimator(const std::string &);
template std::unique_ptr<Estimator<3>> make_estimator(const std::string &);
template std::unique_ptr<Estimator<2>> make_estimator(const std::string &,
                                                      dealii::ParameterHandler &);
template std::unique_ptr<Estimator<3>> make_estimator(const std::string &,
                                                      dealii::ParameterHandler &);
} // namespace hypercircle
