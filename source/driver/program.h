#ifndef HYPERCIRCLE_DRIVER_PROGRAM_H
#define HYPERCIRCLE_DRIVER_PROGRAM_H

#include "driver/output/console.h"
#include "driver/parameters/settings.h"

namespace hypercircle::driver
{
/// The exit status of the program.
enum class Status
{
  done = 0,
  failed = 1,
  bad_input = 2,
  tolerance_not_met = 3
};

enum class Task
{
  run,
  resume,
  check ///< Only describe the problem.
};

/// Solves, estimates, marks and refines until the settings say to stop. Collective. The pictures
/// show the @p title, and a mesh file gives the settings their dimension.
Status run_adaptively(Settings &settings, const std::string &title, Task task, Console &console);

/// Does what a command line asks, without the program's name, and reports errors. Collective.
Status run_program(const std::vector<std::string> &arguments, Console &console);
} // namespace hypercircle::driver

#endif
