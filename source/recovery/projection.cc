#include <hypercircle/recovery/projection.h>

#include "algebra/conjugate_gradients.h"
#include "core/floating_point.h"
#include "recovery/fields/given_flux.h"
#include "recovery/fields/hat_field.h"

#include <hypercircle/core/registry.h>

namespace hypercircle
{
using namespace internal;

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

  CellData field(mesh.n_owned, mesh.hats_per_cell * m);
  CellData direction = field;
  conditions.impose(field);
  CellData residual = fields.residual(field);
  CellData correction, change;
  double first = 0.;
  const auto precondition = [&](const unsigned step, double /*energy*/)
  {
    correction = residual;
    patches.sum(mesh, correction, true);
    conditions.impose(correction, 0.);
    // The shares of a small residual cancel between the cells, so the product comes after the sum.
    double product = 0.;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < mesh.hats_per_cell; ++i)
        for (unsigned c = 0; c < m && lumped[cell][i] > 0.; ++c)
          product += shares[cell][i] * std::pow(correction[cell][i * m + c] /= lumped[cell][i], 2);
    product = mesh.ranks.sum(product);
    if (step == 0)
      first = product + mesh.sum(fields.distances_squared(direction));
    return product <= 1e-27 * first ? 0. : product;
  };
  const auto apply = [&](const double beta)
  {
    direction.update(beta, 1., correction);
    change = fields.residual(direction, 0.);
    return -mesh.ranks.sum(change.dot(direction));
  };
  const auto advance = [&](const double alpha)
  {
    field.update(1., alpha, direction);
    residual.update(1., alpha, change);
  };
  conjugate_gradients<double>(2000, precondition, apply, advance);
  return fields.distances_squared(field);
}
} // namespace

template <int dim>
Estimate<dim> Projection<dim>::estimate(const Solution<dim> &solution,
                                        const Diffusion<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  Input input(checked_elements(*this, solution, problem), problem);
  const Patches patches(input.mesh);
  return make_estimate<dim>(
      input.mesh, least_distances(patches, Samples::of_flux(input), FluxConditions(input.mesh, 1)));
}

template <int dim>
Estimate<dim> Projection<dim>::estimate(const Solution<dim> &solution,
                                        const FluxProblem<dim> &problem) const
{
  const DefaultFloatingPoint environment;
  GivenFlux<dim> flux(checked_elements(*this, solution, problem), problem);
  const Patches patches(flux.mesh);
  const Samples samples = flux.sample(flux.solution, flux.mesh.cell_degrees(), false);
  return flux.estimate(least_distances(patches, samples, flux.conditions(patches)));
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    Projection, "projection", "The distance of the flux from all continuous fields. For degree 1.");
} // namespace hypercircle
