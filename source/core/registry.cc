#include <hypercircle/core/registry.h>

#include <deal.II/base/parameter_handler.h>

namespace hypercircle
{
namespace
{
using Table = std::multimap<std::string, internal::Registration>;

Table &table()
{
  static Table instance;
  return instance;
}

/// Registration runs before main(), where nothing can be caught. Duplicates are refused on use.
const Table &checked_table()
{
  for (const auto &entry : table())
    AssertThrow(table().count(entry.first) == 1,
                InvalidInput("Two estimators are registered as '" + entry.first +
                             "'. Rename one of them."));
  return table();
}

const internal::Registration &find(const std::string &name)
{
  std::string names;
  for (const auto &entry : checked_table())
    names += (names.empty() ? "" : ", ") + entry.first;
  const auto entry = table().find(name);
  AssertThrow(entry != table().end(),
              InvalidInput("There is no estimator '" + name + "'. Choose from " + names + "."));
  return entry->second;
}
} // namespace

bool internal::register_estimator(const std::string &name, Registration registration)
{
  table().emplace(name, std::move(registration));
  return true;
}

std::map<std::string, std::string> estimator_descriptions()
{
  std::map<std::string, std::string> descriptions;
  for (const auto &[name, registration] : checked_table())
    descriptions[name] = registration.description;
  return descriptions;
}

void declare_estimator_parameters(dealii::ParameterHandler &parameters)
{
  for (const auto &[name, registration] : checked_table())
    if (registration.declare_parameters)
    {
      parameters.enter_subsection(name);
      registration.declare_parameters(parameters);
      parameters.leave_subsection();
    }
}

template <int dim>
std::unique_ptr<Estimator<dim>> make_estimator(const std::string &name)
{
  if constexpr (dim == 2)
    return find(name).make_2d();
  else
    return find(name).make_3d();
}

template <int dim>
std::unique_ptr<Estimator<dim>> make_estimator(const std::string &name,
                                               dealii::ParameterHandler &parameters)
{
  auto estimator = make_estimator<dim>(name);
  if (find(name).declare_parameters)
  {
    parameters.enter_subsection(name);
    estimator->parse_parameters(parameters);
    parameters.leave_subsection();
  }
  return estimator;
}

template std::unique_ptr<Estimator<2>> make_estimator(const std::string &);
template std::unique_ptr<Estimator<3>> make_estimator(const std::string &);
template std::unique_ptr<Estimator<2>> make_estimator(const std::string &,
                                                      dealii::ParameterHandler &);
template std::unique_ptr<Estimator<3>> make_estimator(const std::string &,
                                                      dealii::ParameterHandler &);
} // namespace hypercircle
