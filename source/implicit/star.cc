#include <hypercircle/implicit/star.h>

#include "core/floating_point.h"
#include "equations/diffusion/input.h"
#include "reconstruction/conforming/conforming_patch.h"
#include <hypercircle/core/registry.h>

namespace hypercircle
{
using namespace internal;

template <int dim>
Estimate<dim> Star<dim>::estimate(const Solution<dim> &solution,
                                  const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  Input input(checked_elements(*this, solution, problem), problem);
  const Patches patches(input.mesh);
  const NodalResiduals residuals(
      input.mesh, input.solution, input.problem, patches,
      [&](const unsigned k) { return Space::nodal(input.mesh.kind, k + 2); }, Rounding::none);
  return make_estimate<dim>(input.mesh, weighted_patch_energies(patches, residuals));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Star, "star",
                               "Residual problems on patches, weighted by the hat functions.");
} // namespace hypercircle
