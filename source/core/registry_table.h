#ifndef HYPERCIRCLE_CORE_REGISTRY_TABLE_H
#define HYPERCIRCLE_CORE_REGISTRY_TABLE_H

#include <hypercircle/core/exceptions.h>
#include <hypercircle/core/registration.h>

#include <deal.II/base/parameter_handler.h>

#include <map>

namespace hypercircle::internal
{
/// The registered classes of one interface. One source file instantiates it for each.
template <template <int> class Interface>
class RegistryTable
{
public:
  /// @p noun names the interface in messages.
  explicit RegistryTable(std::string noun) : noun(std::move(noun)) {}

  static std::multimap<std::string, Registration<Interface>> &entries()
  {
    static std::multimap<std::string, Registration<Interface>> instance;
    return instance;
  }

  std::map<std::string, std::string> descriptions() const
  {
    std::map<std::string, std::string> result;
    for (const auto &[name, registration] : checked_entries())
      result[name] = registration.description;
    return result;
  }

  void declare_parameters(dealii::ParameterHandler &parameters) const
  {
    for (const auto &[name, registration] : checked_entries())
      if (registration.declare_parameters)
      {
        parameters.enter_subsection(name);
        registration.declare_parameters(parameters);
        parameters.leave_subsection();
      }
  }

  template <int dim>
  std::unique_ptr<Interface<dim>> make(const std::string &name,
                                       dealii::ParameterHandler *parameters) const
  {
    std::string names;
    for (const auto &entry : checked_entries())
      names += (names.empty() ? "" : ", ") + entry.first;
    const auto entry = entries().find(name);
    AssertThrow(entry != entries().end(), InvalidInput("There is no " + noun + " '" + name +
                                                       "'. Choose from " + names + "."));

    auto object = std::get<dim - 2>(std::tie(entry->second.make_2d, entry->second.make_3d))();
    if (parameters != nullptr && entry->second.declare_parameters)
    {
      parameters->enter_subsection(name);
      object->parse_parameters(*parameters);
      parameters->leave_subsection();
    }
    else if (parameters != nullptr)
      object->parse_parameters(*parameters);
    return object;
  }

private:
  /// Registration runs before main(), where nothing can be caught. Faults are refused on use.
  const auto &checked_entries() const
  {
    for (const auto &entry : entries())
    {
      const std::string &name = entry.first;
      AssertThrow(entries().count(name) == 1, InvalidInput("Two " + noun + "s are registered as '" +
                                                           name + "'. Rename one of them."));
      AssertThrow(!name.empty() &&
                      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_") ==
                          std::string::npos,
                  InvalidInput("The name of the " + noun + " '" + name +
                               "' may hold only lower-case letters, digits, - and _."));
    }
    return entries();
  }

  std::string noun;
};

template <template <int> class Interface>
bool Registration<Interface>::enrol() const
{
  RegistryTable<Interface>::entries().emplace(name, *this);
  return true;
}
} // namespace hypercircle::internal

#endif
