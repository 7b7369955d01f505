#ifndef HYPERCIRCLE_DRIVER_PROGRAM_H
#define HYPERCIRCLE_DRIVER_PROGRAM_H

#include "driver/adaptive_run.h"

namespace hypercircle::driver
{
/// Does what a command line asks, without the program's name, and reports errors. Collective.
Status run_program(const std::vector<std::string> &arguments, Console &console);
} // namespace hypercircle::driver

#endif
