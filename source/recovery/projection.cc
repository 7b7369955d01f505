#include <hypercircle/recovery/projection.h>

#include "patch/extraction.h"
#include "patch/patches.h"
#include "recovery/samples.h"
#include <hypercircle/core/registry.h>

namespace hypercircle
{
namespace internal
{
namespace
{
/// Conjugate gradients on the mass matrix. A field has one vector for each slot of each cell, and a
/// functional has the cell's share for each slot.
class BestApproximation
{
public:
  BestApproximation(Mesh &records, const Problem &problem)
      : mesh(records), dim(mesh.dim), n(mesh.n_slots), n_blocks(problem.tensor ? dim * dim : 1),
        patches(records), samples(Samples::of_gradient(mesh, problem, mesh.cell_degrees(), false)),
        masses(mesh.n_owned, n * n * n_blocks), lumped(mesh.n_owned, n), load(mesh.n_owned, n * dim)
  {
    mesh.for_owned_cells(
        [&](const Indices &cells)
        {
          for (const unsigned cell : cells)
            assemble(cell);
        });
    patches.sum(mesh, lumped, true);
  }

  std::vector<double> distances_squared() const
  {
    const CellData field = solve();
    std::vector<double> result(mesh.n_owned);
    mesh.for_owned_cells(
        [&](const Indices &cells)
        {
          for (const unsigned cell : cells)
            for (unsigned q = 0; q < samples.rule(cell).size(); ++q)
            {
              const Hats hats = hat_values(cell, q);
              Coordinates flux{};
              for (unsigned i = 0; i < n * dim; ++i)
                flux[i % dim] += hats[i / dim] * field[cell][i];
              const Sample sample = samples(cell, q);
              result[cell] += sample.distance_squared(inverse_coefficient(sample) * flux);
            }
        });
    return result;
  }

private:
  using Hats = std::array<double, max_slots>;

  Hats hat_values(const unsigned cell, const unsigned q) const
  {
    const Coordinates x = samples.rule(cell).point(q);
    Hats hats{};
    for (unsigned i = 0; i < n; ++i)
      hats[i] = mesh.hat(cell, i).shape.value(mesh.kind, x);
    return hats;
  }

  SmallMatrix<double> inverse_coefficient(const Sample &sample) const
  {
    SmallMatrix<double> inverse{};
    invert(dim, sample.coefficient, inverse);
    return inverse;
  }

  void assemble(const unsigned cell)
  {
    for (unsigned q = 0; q < samples.rule(cell).size(); ++q)
    {
      const Sample sample = samples(cell, q);
      const SmallMatrix<double> inverse = inverse_coefficient(sample);
      const Hats hats = hat_values(cell, q);
      double *entry = masses[cell];
      for (unsigned b = 0; b < n_blocks; ++b)
        for (unsigned i = 0; i < n; ++i)
          for (unsigned j = 0; j < n; ++j)
            *entry++ += sample.weight * inverse[b / dim][b % dim] * hats[i] * hats[j];
      for (unsigned i = 0; i < n; ++i)
      {
        lumped[cell][i] +=
            sample.weight * hats[i] * (inverse[0][0] + inverse[1][1] + inverse[2][2]) / dim;
        for (unsigned d = 0; d < dim; ++d)
          load[cell][i * dim + d] += sample.weight * hats[i] * sample.gradient[d];
      }
    }
  }

  CellData apply(const CellData &field) const
  {
    CellData image(mesh.n_owned, n * dim);
    mesh.for_owned_cells(
        [&](const Indices &cells)
        {
          for (const unsigned cell : cells)
            for (unsigned b = 0; b < dim * dim; b += n_blocks == 1 ? dim + 1 : 1)
            {
              const double *entry = masses[cell] + std::size_t{n} * n * (b % n_blocks);
              for (unsigned i = 0; i < n; ++i)
                for (unsigned j = 0; j < n; ++j)
                  image[cell][i * dim + b / dim] += *entry++ * field[cell][j * dim + b % dim];
            }
        });
    return image;
  }

  CellData precondition(CellData functional) const
  {
    patches.sum(mesh, functional, true);
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < n; ++i)
        for (unsigned d = 0; d < dim && lumped[cell][i] > 0.; ++d)
          functional[cell][i * dim + d] /= lumped[cell][i];
    return functional;
  }

  /// The shares of a small residual cancel between the cells, so the product is formed after the
  /// sum.
  double lumped_norm_squared(const CellData &field, const CellData &counts) const
  {
    double sum = 0.;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (unsigned i = 0; i < n; ++i)
        for (unsigned d = 0; d < dim && counts[cell][i] > 0.; ++d)
          sum += lumped[cell][i] / counts[cell][i] * std::pow(field[cell][i * dim + d], 2);
    return mesh.ranks.sum(sum);
  }

  CellData solve() const
  {
    CellData counts(mesh.n_owned, n);
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      std::fill_n(counts[cell], n, 1.);
    patches.sum(mesh, counts, true);

    CellData field(mesh.n_owned, n * dim);
    CellData direction = field;
    CellData residual = load;
    double first = 0.;
    double previous = 1.;
    for (unsigned step = 0; step < 2000; ++step)
    {
      const CellData correction = precondition(residual);
      const double product = lumped_norm_squared(correction, counts);
      first = std::max(first, product);
      if (product <= 1e-26 * first)
        break;
      direction.update(product / previous, 1., correction);
      const CellData image = apply(direction);
      const double length = product / mesh.ranks.sum(image.dot(direction));
      field.update(1., length, direction);
      residual.update(1., -length, image);
      previous = product;
    }
    return field;
  }

  const Mesh &mesh;
  const unsigned dim;
  const unsigned n;
  const unsigned n_blocks; ///< Of a cell's mass matrix: one for each entry of a tensor.
  const Patches patches;
  const Samples samples;
  CellData masses, lumped, load;
};
} // namespace
} // namespace internal

template <int dim>
Estimate<dim> Projection<dim>::estimate(const Solution<dim> &solution,
                                        const Diffusion<dim> &problem) const
{
  using namespace internal;
  Mesh mesh = extract_mesh(solution, problem, Takes::any_element);
  check_lowest_order(mesh, "projection");
  return make_estimate<dim>(mesh,
                            BestApproximation(mesh, extract_problem(problem)).distances_squared());
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    Projection, "projection", "The distance of the flux from all continuous fields. For degree 1.");
} // namespace hypercircle
