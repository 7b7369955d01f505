#ifndef HYPERCIRCLE_DRIVER_SOLVERS_ERROR_TRUE_ERROR_H
#define HYPERCIRCLE_DRIVER_SOLVERS_ERROR_TRUE_ERROR_H

#include "driver/solvers/newton/law.h"

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/solution.h>

namespace hypercircle::models
{
/// What the user knows of the exact solution. Any part may be missing.
template <int dim>
struct ExactSolution
{
  bool is_known() const { return !values.empty() || !gradient.empty() || energy; }

  std::vector<ScalarField<dim>> values;   ///< One for each component.
  std::vector<ScalarField<dim>> gradient; ///< Row by row. A pressure has none.
  std::optional<double> energy;
};

struct Measures
{
  double energy = 0.;          ///< |||u_h|||^2.
  double gradient_energy = 0.; ///< The same without the reaction and the Robin faces.
  std::optional<double> error;

  /// The norm of a relative change of the nodal values by one rounding error.
  double rounding = 0.;
  /// The energy error of the velocity of a flow. It is set if a listed estimator bounds that error.
  std::optional<double> velocity_error{};
};

/**
 * Measures a discrete solution. Collective.
 *
 * The error is integrated adaptively to four digits, also where the gradient is singular. Without
 * a gradient, differences of the value serve. With the energy alone, the error is unknown once it
 * falls below the digits given.
 */
template <int dim>
Measures measure(const Solution<dim> &solution, const Diffusion<dim> &problem,
                 const ExactSolution<dim> &exact);

/// Measures a solution in the norm of Law::flux_problem(), to three digits. The exact energy is not
/// used.
template <int dim>
Measures measure(const Solution<dim> &solution, const Law<dim> &law,
                 const ExactSolution<dim> &exact);
} // namespace hypercircle::models

#endif
