#ifndef HYPERCIRCLE_DRIVER_PARAMETERS_PARAMETER_FILE_H
#define HYPERCIRCLE_DRIVER_PARAMETERS_PARAMETER_FILE_H

#include "driver/files.h"

#include <string>
#include <vector>

namespace hypercircle::driver
{
/// One line that sets an entry, with the names as the user wrote them.
struct Assignment
{
  std::string entry; ///< Such as "Mesh/Generator". For a subsection that opens, it ends in "/".
  std::string value;
  std::string origin; ///< The file and line, or the option.
  bool from_file = true;
};

/// Reads the syntax of dealii::ParameterHandler, in any letter case and any common encoding.
std::vector<Assignment> parse_parameter_file(const std::string &bytes, const std::string &name);

/// The absolute path of a file that an assignment names. It is relative to the parameter file or,
/// for --set and if nothing is there, to the working directory.
Path locate_input(const std::string &name, const Assignment &assignment,
                  const Path &parameter_file);

/// Reads the argument of --set.
Assignment parse_override(const std::string &argument);

/// Loads the libraries of the entry Plugins, so that their entries can be declared. Collective.
/// Returns the list with the paths that were used.
std::string load_plugins(const Assignment &assignment, const Path &parameter_file);
} // namespace hypercircle::driver

#endif
