#include <hypercircle/recovery/projection.h>

#include "patch/extraction.h"
#include "recovery/given_flux.h"
#include "recovery/hat_field.h"

#include <hypercircle/core/registry.h>

namespace hypercircle
{
namespace internal
{
namespace
{
/// Conjugate gradients on the mass matrix, among the fields that meet the conditions.
std::vector<double> least_distances(const Patches &patches, const Samples &samples,
                                    const FluxConditions &conditions)
{
  const Mesh &mesh = samples.mesh;
  const unsigned m = samples.layout.n_components;
  const HatFields fields(samples);
  const CellData shares = fields.lumped_masses();
  CellData lumped = shares;
  patches.sum(mesh, lumped, true);

  CellData field(mesh.n_owned, mesh.n_slots * m);
  CellData direction = field;
  conditions.impose(field);
  CellData residual = fields.residual(field);
  double first = 0.;
  double previous = 1.;
  for (unsigned step = 0; step < 2000; ++step)
  {
    CellData correction = residual;
    patches.sum(mesh, correction, true);
    conditions.impose(correction, 0.);
    // The shares of a small residual cancel between the cells, so the product is formed after the
    // sum.
    double product = 0.;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < mesh.n_slots; ++i)
        for (unsigned c = 0; c < m && lumped[cell][i] > 0.; ++c)
          product += shares[cell][i] * std::pow(correction[cell][i * m + c] /= lumped[cell][i], 2);
    product = mesh.ranks.sum(product);
    if (step == 0)
    {
      const std::vector<double> sizes = fields.distances_squared(direction);
      first = product + mesh.ranks.sum(std::accumulate(sizes.begin(), sizes.end(), 0.));
    }
    if (product <= 1e-27 * first)
      break;
    direction.update(product / previous, 1., correction);
    const CellData change = fields.residual(direction, 0.);
    const double length = -product / mesh.ranks.sum(change.dot(direction));
    field.update(1., length, direction);
    residual.update(1., length, change);
    previous = product;
  }
  return fields.distances_squared(field);
}
} // namespace
} // namespace internal

template <int dim>
Estimate<dim> Projection<dim>::estimate(const Solution<dim> &solution,
                                        const Diffusion<dim> &problem) const
{
  using namespace internal;
  Mesh mesh = extract_mesh(solution, problem, Takes::any_element);
  check_lowest_order(mesh, "projection");
  const Patches patches(mesh);
  return make_estimate<dim>(mesh, least_distances(patches,
                                                  Samples::of_flux(mesh, extract_problem(problem)),
                                                  FluxConditions(mesh, 1)));
}

template <int dim>
Estimate<dim> Projection<dim>::estimate(const Solution<dim> &solution,
                                        const FluxProblem<dim> &problem) const
{
  using namespace internal;
  GivenFlux<dim> flux(solution, problem);
  check_lowest_order(flux.mesh, "projection");
  const Patches patches(flux.mesh);
  const Samples samples = flux.sample(flux.mesh.cell_degrees(), false);
  return make_estimate<dim>(flux.mesh, least_distances(patches, samples, flux.conditions(patches)));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    Projection, "projection", "The distance of the flux from all continuous fields. For degree 1.");
} // namespace hypercircle
