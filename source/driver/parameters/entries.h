#ifndef HYPERCIRCLE_DRIVER_PARAMETERS_ENTRIES_H
#define HYPERCIRCLE_DRIVER_PARAMETERS_ENTRIES_H

#include <deal.II/base/parameter_handler.h>

namespace hypercircle::driver
{
/// Declares all entries of a parameter file, with those of the estimators registered so far.
void declare_entries(dealii::ParameterHandler &parameters);
} // namespace hypercircle::driver

#endif
