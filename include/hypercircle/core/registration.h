#ifndef HYPERCIRCLE_CORE_REGISTRATION_H
#define HYPERCIRCLE_CORE_REGISTRATION_H

#include <hypercircle/core/build_check.h>

#include <functional>
#include <memory>
#include <string>

DEAL_II_NAMESPACE_OPEN
class ParameterHandler;
DEAL_II_NAMESPACE_CLOSE

/// @file
/// What the registration macros expand to. It is not for direct use.

namespace hypercircle::internal
{
template <template <int> class Interface>
struct Registration
{
  template <template <int> class Class>
  static Registration of(const char *name, const char *description)
  {
    Registration registration{name, description, nullptr,
                              [] { return std::make_unique<Class<2>>(); },
                              [] { return std::make_unique<Class<3>>(); }};
    if (&Class<2>::declare_parameters != &Interface<2>::declare_parameters)
      registration.declare_parameters = &Class<2>::declare_parameters;
    return registration;
  }

  bool enrol() const;

  std::string name;
  std::string description;
  std::function<void(dealii::ParameterHandler &)> declare_parameters;
  std::function<std::unique_ptr<Interface<2>>()> make_2d;
  std::function<std::unique_ptr<Interface<3>>()> make_3d;
};
} // namespace hypercircle::internal

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are templates.
#define HYPERCIRCLE_REGISTER(Interface, Class, name, description)                                  \
  template class Class<2>;                                                                         \
  template class Class<3>;                                                                         \
  [[maybe_unused]] static const bool registered_##Class =                                          \
      ::hypercircle::internal::Registration<Interface>::of<Class>(name, description).enrol()
// NOLINTEND(bugprone-macro-parentheses)

#endif
