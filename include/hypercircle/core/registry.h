#ifndef HYPERCIRCLE_CORE_REGISTRY_H
#define HYPERCIRCLE_CORE_REGISTRY_H

#include <hypercircle/core/estimator.h>
#include <hypercircle/core/registration.h>

#include <map>
#include <memory>
#include <string>

/// @file
/// Estimators by name.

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

} // namespace hypercircle

/// Instantiates an estimator template for 2D and 3D and makes it known by name. Write it once, in
/// the source file and the namespace of the class.
#define HYPERCIRCLE_REGISTER_ESTIMATOR(Class, name, description)                                   \
  HYPERCIRCLE_REGISTER(::hypercircle::Estimator, Class, name, description)

#endif
