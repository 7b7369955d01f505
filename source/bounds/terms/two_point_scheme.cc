#include "bounds/terms/two_point_scheme.h"

#include "algebra/conjugate_gradients.h"
#include "integration/enclosure/enclosure.h"
#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
namespace
{
/// Keeps the preconditioned residuals of conjugate gradients orthogonal. The levels give the system
/// a few large eigenvalues, whose modes would come back from rounding. The result would then depend
/// on the order of the sums, and so on the ranks.
class Orthogonalizer
{
public:
  explicit Orthogonalizer(const Mesh &mesh) : mesh(mesh) {}

  /// Takes the earlier images out of the @p image of a residual. Collective.
  void operator()(const std::vector<double> &residual, std::vector<double> &image)
  {
    std::vector<double> shares;
    shares.reserve(images.size());
    for (const std::vector<double> &earlier : images)
      shares.push_back(std::transform_reduce(earlier.begin(), earlier.end(), residual.begin(), 0.));
    shares = mesh.ranks.sum(std::move(shares));
    for (std::size_t j = 0; j < images.size(); ++j)
    {
      const double factor = quotient(shares[j], products[j]);
      std::transform(image.begin(), image.end(), images[j].begin(), image.begin(),
                     [factor](const double own, const double earlier)
                     { return own - factor * earlier; });
    }
  }

  /// Stores only the first images, since the first steps find the modes that rounding brings back.
  void keep(const std::vector<double> &image, const double product)
  {
    if (images.size() == 32)
      return;
    images.push_back(image);
    products.push_back(product);
  }

private:
  const Mesh &mesh;
  std::vector<std::vector<double>> images;
  std::vector<double> products; ///< The scalar product of each image with its residual.
};
} // namespace

TwoPointScheme::TwoPointScheme(const Mesh &mesh, std::vector<double> halves,
                               const std::function<bool(const Link &)> &is_closed,
                               std::vector<double> leaks)
    : mesh(mesh), leaks(std::move(leaks)), inverse_diagonal(mesh.n_owned)
{
  mesh.import(halves);
  const double n_subfaces = mesh.kind.face().n_children();
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    double diagonal = this->leaks.empty() ? 0. : this->leaks[k];
    for (const Link &link : mesh.links_of(k))
    {
      double total = halves[k] * (link.across == Across::finer ? n_subfaces : 1.);
      if (!link.at_boundary())
        total += halves[link.neighbor] * (link.across == Across::coarser ? n_subfaces : 1.);
      transmissibilities.push_back(is_closed(link) ? 0. : 1. / total);
      diagonal += transmissibilities.back();
    }
    inverse_diagonal[k] = quotient(1., diagonal);
  }
}

std::vector<double> TwoPointScheme::solve(
    std::vector<double> residual,
    const std::function<bool(const std::vector<double> &, double)> &is_enough) const
{
  std::vector<double> potential(mesh.n_owned);
  std::vector<double> direction(mesh.n_cells());
  std::vector<double> image(mesh.n_owned);
  double greatest_curvature = 0.; // Of a step that gains more than rounding.
  double before = 0.;             // The energy of the steps without the levels.
  Orthogonalizer orthogonalize(mesh);
  const auto precondition = [&](const unsigned step, const double gain)
  {
    const double energy = before + gain;
    if (step % 4 == 0 && is_enough(residual, energy))
      return 0.;
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      image[k] = residual[k] * inverse_diagonal[k];
    if (levels)
    {
      levels->add_potentials(residual, image);
      orthogonalize(residual, image);
    }
    const double product = mesh.sum([&](const unsigned k) { return residual[k] * image[k]; });
    if (levels)
      orthogonalize.keep(image, product);
    greatest_curvature = energy > 0. ? 1e28 * product * (product / energy) : infinity;
    return product;
  };
  const auto apply = [&](const double beta)
  {
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      direction[k] = image[k] + beta * direction[k];
    mesh.import(direction);
    const double curvature = mesh.sum(
        [&](const unsigned k) { return (image[k] = outflow(k, direction)) * direction[k]; });
    return curvature > greatest_curvature ? 0. : curvature;
  };
  unsigned n_steps = 0;
  const auto advance = [&](const double alpha)
  {
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      potential[k] += alpha * direction[k];
      residual[k] -= alpha * image[k];
    }
    ++n_steps;
  };
  constexpr unsigned n_plain_steps = 13;
  if (!levels)
    before = conjugate_gradients<double>(n_plain_steps, precondition, apply, advance);
  if (n_steps == n_plain_steps)
    levels.emplace(mesh, transmissibilities, leaks);
  if (levels)
    conjugate_gradients<double>(200 + std::ceil(30. * std::sqrt(mesh.ranks.sum(mesh.n_owned))),
                                precondition, apply, advance);
  mesh.import(potential);
  return potential;
}

Matrix outflow_mass(const CellKind kind)
{
  const HdivSpace lowest = HdivSpace::raviart_thomas(kind, 0);
  const Matrix traces = lowest.constraint_matrix().select_rows(index_range(0, lowest.trace_size()));
  return solve_positive(traces * lowest.solve_mass(Part().axes, traces.transpose()),
                        Matrix::identity(traces.rows()));
}

unsigned anchor_cell(const Mesh &mesh, const unsigned region,
                     const std::function<double(unsigned)> &key)
{
  std::pair<double, unsigned> best = {infinity, no_cell};
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (mesh.cells[k].region == region)
      best = std::min(best, {key(k), k});
  const double rank = mesh.ranks.min(best.first) == best.first ? mesh.ranks.rank() : infinity;
  return mesh.ranks.min(rank) == rank ? best.second : no_cell;
}
} // namespace hypercircle::internal
