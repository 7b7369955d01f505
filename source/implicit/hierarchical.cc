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
  const CellData rho = sum_of_patch_solutions(mesh, patches, residuals);

  // The indicators are |||rho|||_K, scaled to the norm Res(rho) / |||rho|||.
  Estimate<dim> result = make_estimate<dim>(mesh, energies(residuals.rules, residuals.spaces, rho));
  const double work = std::abs(residuals.tested_with(rho));
  const double factor = result.value > 0. ? work / result.value / result.value : 0.;
  result.indicators *= factor;
  result.value *= factor;
  return result;
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Hierarchical, "hierarchical",
                               "The change that one uniform refinement would bring, from patches.");
} // namespace hypercircle
