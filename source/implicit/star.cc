#include <hypercircle/implicit/star.h>

#include "implicit/conforming_patch.h"
#include "patch/extraction.h"
#include <hypercircle/core/registry.h>

namespace hypercircle
{
template <int dim>
Estimate<dim> Star<dim>::estimate(const Solution<dim> &solution,
                                  const Diffusion<dim> &problem) const
{
  using namespace internal;
  Mesh mesh = extract_mesh(solution, problem);
  const Problem data = extract_problem(problem);
  const Patches patches(mesh);
  const NodalResiduals residuals(
      mesh, data, patches,
      [&](const unsigned degree) { return Space::nodal(mesh.kind, degree + 2); }, Rounding::none);
  return make_estimate<dim>(mesh, weighted_patch_energies(mesh, patches, residuals));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Star, "star",
                               "Residual problems on patches, weighted by the hat functions.");
} // namespace hypercircle
