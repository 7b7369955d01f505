#include <hypercircle/recovery/averaging.h>

#include "core/floating_point.h"
#include "equations/diffusion/input.h"
#include "recovery/fields/given_flux.h"
#include "recovery/fields/hat_field.h"

#include <hypercircle/core/registry.h>

namespace hypercircle
{
using namespace internal;

namespace
{
std::vector<double> distances_from_means(const Patches &patches, const Samples &samples,
                                         const FluxConditions &conditions)
{
  const std::size_t m = samples.layout.n_components;
  CellData integrals(samples.mesh.n_owned, m + 1);
  samples.visit(
      [&](const Batch &batch, SampleBatch &local)
      {
        std::array<Lanes, 10> sums;
        for (std::size_t c = 0; c < m; ++c)
          sums[c] = dot(local.volumes(), local.field() + c * local.n, local.n);
        sums[m] = std::accumulate(local.volumes(), local.field(), Lanes(0.));
        integrals.scatter(batch, sums.data());
      });
  CellData means = patches.average(samples.mesh, std::move(integrals), true);
  conditions.impose(means);
  return HatFields(samples).distances_squared(means);
}
} // namespace

template <int dim>
Estimate<dim> Averaging<dim>::estimate(const Solution<dim> &solution,
                                       const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  Input input(checked_elements(*this, solution, problem), problem);
  const Patches patches(input.mesh);
  const Samples samples = Samples::of_flux(input);
  return make_estimate<dim>(
      input.mesh,
      distances_from_means(patches, samples, FluxConditions::of_diffusion(input, patches)));
}

template <int dim>
Estimate<dim> Averaging<dim>::estimate(const Solution<dim> &solution,
                                       const FluxProblem<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  GivenFlux<dim> flux(checked_elements(*this, solution, problem), problem);
  const Patches patches(flux.mesh);
  const Samples samples = flux.sample(flux.solution, flux.mesh.cell_degrees(), false);
  return flux.estimate(distances_from_means(patches, samples, flux.conditions(patches)));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(Averaging, "averaging",
                               "The distance of the flux from its patch means. For degree 1.");
} // namespace hypercircle
