#include <hypercircle/core/registry.h>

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

template struct internal::Registration<Estimator>;
template std::unique_ptr<Estimator<2>> make_estimator(const std::string &);
template std::unique_ptr<Estimator<3>> make_estimator(const std::string &);
template std::unique_ptr<Estimator<2>> make_estimator(const std::string &,
                                                      dealii::ParameterHandler &);
template std::unique_ptr<Estimator<3>> make_estimator(const std::string &,
                                                      dealii::ParameterHandler &);
} // namespace hypercircle
