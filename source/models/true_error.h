#ifndef HYPERCIRCLE_MODELS_TRUE_ERROR_H
#define HYPERCIRCLE_MODELS_TRUE_ERROR_H

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/solution.h>

namespace hypercircle::models
{
/// What the user knows of the exact solution. Any part may be missing.
template <int dim>
struct ExactSolution
{
  std::optional<ScalarField<dim>> value;
  std::vector<ScalarField<dim>> gradient;
  std::optional<double> energy;
};

struct Measures
{
  double energy = 0.; ///< |||u_h|||^2.
  std::optional<double> error;

  /// The norm of a relative change of the nodal values by one rounding error.
  double rounding = 0.;
};

/**
 * Measures a discrete solution. Collective. @p work is (f, u_h) + (g, u_h).
 *
 * The error is integrated adaptively to four digits, also where the gradient is singular. Without
 * a gradient, differences of the value serve. With the energy alone, the error is unknown once it
 * falls below the digits given.
 */
template <int dim>
Measures measure(const Solution<dim> &solution, const Diffusion<dim> &problem,
                 const ExactSolution<dim> &exact, double work);
} // namespace hypercircle::models

#endif
