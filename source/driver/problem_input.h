#ifndef HYPERCIRCLE_DRIVER_PROBLEM_INPUT_H
#define HYPERCIRCLE_DRIVER_PROBLEM_INPUT_H

#include "driver/formula.h"
#include "driver/settings.h"
#include "models/true_error.h"

namespace hypercircle::driver
{
template <int dim>
Formula::Variables variables_at(const Location<dim> &x)
{
  Formula::Variables variables{};
  for (unsigned d = 0; d < dim; ++d)
  {
    variables[d] = x[d];
    variables[5 + d] = x.normal[d];
  }
  variables[3] = x.material;
  variables[4] = x.boundary;
  return variables;
}

/// The subsection Problem, but for the Neumann ids, which need the mesh. The data reject a bad
/// value, by the name of its entry, when they meet it.
template <int dim>
struct ProblemInput
{
  explicit ProblemInput(const Settings &settings);

  Diffusion<dim> problem;
  models::ExactSolution<dim> exact;
};
} // namespace hypercircle::driver

#endif
