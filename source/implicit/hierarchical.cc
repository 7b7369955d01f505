#include <hypercircle/implicit/hierarchical.h>

#include "core/floating_point.h"
#include "equations/diffusion/input.h"
#include "reconstruction/conforming/conforming_patch.h"
#include <hypercircle/core/registry.h>

namespace hypercircle
{
using namespace internal;

template <int dim>
Estimate<dim> Hierarchical<dim>::estimate(const Solution<dim> &solution,
                                          const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  Input input(checked_elements(*this, solution, problem), problem);
  const Patches patches(input.mesh);
  NodalResiduals residuals(input.mesh, input.solution, input.problem, patches,
                           [&](const unsigned k) { return Space::piecewise(input.mesh.kind, k); });
  const FEField rho = std::move(sum_of_patch_solutions(patches, {&residuals})[0]);

  // The indicators are |||rho|||_K, scaled to the norm Res(rho) / |||rho|||.
  Estimate<dim> result = make_estimate<dim>(input.mesh, energies(residuals.data->rules, rho));
  const double work = std::abs(residuals.tested_with(rho));
  const double factor = result.value > 0. ? work / result.value / result.value : 0.;
  result.indicators *= factor;
  result.value *= factor;
  return result;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Hierarchical, "hierarchical",
                               "The change that one uniform refinement would bring, from patches.");
} // namespace hypercircle
