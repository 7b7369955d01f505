#ifndef HYPERCIRCLE_DRIVER_PARAMETERS_PLUGINS_H
#define HYPERCIRCLE_DRIVER_PARAMETERS_PLUGINS_H

#include "driver/parameters/parameter_file.h"

namespace hypercircle::driver
{
/// Loads the libraries of the entry Plugins, so that their entries can be declared. Collective.
/// Returns the list with the paths that were used.
std::string load_plugins(const Assignment &assignment, const Path &parameter_file);
} // namespace hypercircle::driver

#endif
