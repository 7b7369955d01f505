#ifndef HYPERCIRCLE_DRIVER_PROBLEMS_MODEL_INPUT_H
#define HYPERCIRCLE_DRIVER_PROBLEMS_MODEL_INPUT_H

#include "driver/problems/problem_input.h"

namespace hypercircle::driver
{
/// The model that the settings name, with its data but for the Neumann ids.
template <int dim>
std::unique_ptr<models::Model<dim>> read_model(ProblemInput<dim> &input);
} // namespace hypercircle::driver

#endif
