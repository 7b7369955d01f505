#ifndef HYPERCIRCLE_CORE_REGISTRY_H
#define HYPERCIRCLE_CORE_REGISTRY_H

#include <hypercircle/core/estimator.h>

#include <functional>
#include <map>
#include <memory>
#include <string>

namespace hypercircle
{
/// The names of all registered estimators, each with its description.
std::map<std::string, std::string> estimator_descriptions();

/// Declares, below the current subsection, one subsection for each estimator that has parameters.
void declare_estimator_parameters(dealii::ParameterHandler &parameters);

/// The estimator of this name with its default settings. Throws InvalidInput if there is none.
template <int dim>
std::unique_ptr<Estimator<dim>> make_estimator(const std::string &name);

/// The same, with the settings found where declare_estimator_parameters() was called.
template <int dim>
std::unique_ptr<Estimator<dim>> make_estimator(const std::string &name,
                                               dealii::ParameterHandler &parameters);

namespace internal
{
struct Registration
{
  std::string description;
  std::function<void(dealii::ParameterHandler &)> declare_parameters;
  std::function<std::unique_ptr<Estimator<2>>()> make_2d;
  std::function<std::unique_ptr<Estimator<3>>()> make_3d;
};

bool register_estimator(const std::string &name, Registration registration);

template <template <int> class Class>
bool register_estimator(const char *name, const char *description)
{
  Registration registration{description, nullptr, [] { return std::make_unique<Class<2>>(); },
                            [] { return std::make_unique<Class<3>>(); }};
  if (&Class<2>::declare_parameters != &Estimator<2>::declare_parameters)
    registration.declare_parameters = &Class<2>::declare_parameters;
  return register_estimator(name, std::move(registration));
}
} // namespace internal
} // namespace hypercircle

/// Instantiates an estimator template for 2D and 3D and makes it known by name. Write it once, in
/// the source file and the namespace of the class.
#define HYPERCIRCLE_REGISTER_ESTIMATOR(Class, name, description)                                   \
  template class Class<2>;                                                                         \
  template class Class<3>;                                                                         \
  [[maybe_unused]] static const bool registered_##Class =                                          \
      ::hypercircle::internal::register_estimator<Class>(name, description)

#endif
