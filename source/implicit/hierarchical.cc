#include <hypercircle/implicit/hierarchical.h>

#include "implicit/conforming_patch.h"
#include "patch/extraction.h"
#include <hypercircle/core/registry.h>

namespace hypercircle
{
template <int dim>
Estimate<dim> Hierarchical<dim>::estimate(const Solution<dim> &solution,
                                          const Diffusion<dim> &problem) const
{
  using namespace internal;
  Mesh mesh = extract_mesh(solution, problem);
  const Problem data = extract_problem(problem);
  const Patches patches(mesh);
  NodalResiduals residuals(mesh, data, patches,
                           [&](const unsigned degree)
                           { return Space::piecewise(mesh.kind, degree); });
  return make_estimate<dim>(mesh, test_with_patch_solutions(mesh, data, patches, residuals));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Hierarchical, "hierarchical",
                               "The change that one uniform refinement would bring, from patches.");
} // namespace hypercircle
