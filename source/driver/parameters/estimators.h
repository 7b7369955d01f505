#ifndef HYPERCIRCLE_DRIVER_PARAMETERS_ESTIMATORS_H
#define HYPERCIRCLE_DRIVER_PARAMETERS_ESTIMATORS_H

#include "driver/parameters/settings.h"
#include "driver/text.h"

#include <hypercircle/core/registry.h>

/// @file
/// The estimators that the entry Estimation/Estimators lists.

namespace hypercircle::driver
{
inline std::vector<std::string> estimator_names(const Settings &settings)
{
  const std::string &list = settings.text("Estimation/Estimators");
  std::vector<std::string> names = split(list == "none" ? "" : list, ',');
  if (std::count(names.begin(), names.end(), "none") > 0)
    settings.refuse("Estimation/Estimators", "'none' must stand alone.");
  if (names.empty() && settings.number("Adaptivity/Tolerance") > 0.)
    settings.refuse("Adaptivity/Tolerance", "it needs an estimator.");
  return names;
}

template <int dim>
std::vector<std::unique_ptr<Estimator<dim>>> read_estimators(const Settings &settings)
{
  std::vector<std::unique_ptr<Estimator<dim>>> estimators;
  for (const std::string &name : estimator_names(settings))
    settings.within("Estimation", [&](dealii::ParameterHandler &parameters)
                    { estimators.push_back(make_estimator<dim>(name, parameters)); });
  return estimators;
}

/// The place of the first one that encloses the quantity, if any does.
inline std::optional<std::size_t> quantity_estimator(const Settings &settings)
{
  const std::vector<std::string> names = estimator_names(settings);
  for (std::size_t k = 0; k < names.size(); ++k)
    if (make_estimator<2>(names[k])->encloses_quantity())
      return k;
  return {};
}

/// Whether an estimator gives a flow a value for the error of the velocity, and not of the stress.
inline bool is_for_velocity(const std::string &name)
{
  return includes(make_estimator<2>(name)->supported_features(), Features::stokes);
}
} // namespace hypercircle::driver

#endif
