#include <hypercircle/implicit/lower_bound.h>

#include "implicit/conforming_patch.h"
#include "patch/extraction.h"
#include <hypercircle/core/registry.h>

namespace hypercircle
{
template <int dim>
Estimate<dim> LowerBound<dim>::estimate(const Solution<dim> &solution,
                                        const Diffusion<dim> &problem) const
{
  using namespace internal;
  Mesh mesh = extract_mesh(solution, problem);
  const Problem data = extract_problem(problem);
  const Patches patches(mesh);
  NodalResiduals residuals(mesh, data, patches,
                           [&](const unsigned degree)
                           { return Space::nodal(mesh.kind, degree + 1); });

  Estimate<dim> result =
      make_estimate<dim>(mesh, test_with_patch_solutions(mesh, data, patches, residuals));
  result.kind = Kind::lower_bound;
  result.reason = first_doubt(
      {check_geometry(mesh), check_continuity(mesh),
       check_compatibility(mesh, [&](const unsigned cell) { return residuals.balances[cell]; })});
  result.guaranteed = result.reason.empty();
  return result;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(LowerBound, "lower-bound",
                               "A guaranteed lower bound, from residual problems on patches.");
} // namespace hypercircle
