#ifndef HYPERCIRCLE_TESTS_AS_FLUX_PROBLEM_H
#define HYPERCIRCLE_TESTS_AS_FLUX_PROBLEM_H

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/flux_problem.h>

namespace hypercircle::testing
{
/// The same equation, stated by its flux. The result refers to the problem.
template <int dim>
FluxProblem<dim> as_flux_problem(const Diffusion<dim> &problem)
{
  FluxProblem<dim> result;
  result.flux = [&](const State<dim> &x)
  { return dealii::Tensor<1, dim>(problem.coefficient(x) * x.gradients[0]); };
  result.weight = [&](const Location<dim> &x)
  { return invert(symmetrize(dealii::Tensor<2, dim>(problem.coefficient(x)))); };
  result.source = [&](const State<dim> &x)
  { return problem.source(x) - problem.reaction(x) * x.values[0]; };
  if (!problem.neumann_ids.empty())
    result.robin_term = [&](const State<dim> &x)
    { return problem.robin_coefficient(x) * x.values[0]; };
  result.neumann_ids = problem.neumann_ids;
  result.neumann_value = problem.neumann_value;
  result.dirichlet_value = problem.dirichlet_value;
  result.norm_reaction = problem.reaction;
  result.norm_robin = problem.robin_coefficient;
  result.monotonicity = result.continuity = 1.;
  return result;
}
} // namespace hypercircle::testing

#endif
