#include "equations/elasticity/divergence_constant.h"

#include "integration/enclosure/enclosure.h"

namespace hypercircle::internal
{
namespace
{
/// A P with |q| <= P |grad q| for all q that vanish on the boundary of the regular cell. On a
/// simplex it is that of the disc or the ball of the same size, after Faber and Krahn.
double friedrichs_constant(const CellKind kind)
{
  if (!kind.is_simplex)
    return 1. / (pi * std::sqrt(kind.dim));
  return kind.dim == 2 ? 0.1544 : 0.0969;
}

/// The eigenvalues of (a^T b + b^T a) / 2, in rising order.
Coordinates symmetric_eigenvalues(const unsigned dim, const SmallMatrix<double> &a,
                                  const SmallMatrix<double> &b)
{
  SmallMatrix<double> product{};
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      for (unsigned k = 0; k < dim; ++k)
        product[i][j] += (a[k][i] * b[k][j] + b[k][i] * a[k][j]) / 2.;
  return Eigensystem(dim, product).values;
}

/// Bounds on the least and the greatest singular value in the convex hull of some matrices.
std::pair<double, double> singular_range(const unsigned dim,
                                         const std::vector<SmallMatrix<double>> &hull)
{
  SmallMatrix<double> mean{};
  for (const SmallMatrix<double> &corner : hull)
    for (unsigned i = 0; i < dim; ++i)
      mean[i] = mean[i] + (1. / static_cast<double>(hull.size())) * corner[i];
  const Coordinates of_mean = symmetric_eigenvalues(dim, mean, mean);
  if (hull.size() == 1)
    return {std::sqrt(std::max(0., of_mean[0])), std::sqrt(of_mean[dim - 1])};

  // With J = F times the mean, the symmetric part of F bounds how far F shortens a vector.
  SmallMatrix<double> inverse{};
  invert(dim, mean, inverse);
  double shortening = infinity;
  double greatest = 0.;
  for (const SmallMatrix<double> &corner : hull)
  {
    SmallMatrix<double> factor{};
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned k = 0; k < dim; ++k)
        factor[i] = factor[i] + corner[i][k] * inverse[k];
    shortening = std::min(shortening, symmetric_eigenvalues(dim, Part().axes, factor)[0]);
    greatest = std::max(greatest, symmetric_eigenvalues(dim, corner, corner)[dim - 1]);
  }
  return {of_mean[0] > 0. ? shortening * std::sqrt(of_mean[0]) : 0., std::sqrt(greatest)};
}
} // namespace

double divergence_constant(const CellKind kind)
{
  if (kind.dim == 2)
    return kind.is_simplex ? 3.87 : 2.62;
  return kind.is_simplex ? 22.9 : 14.8;
}

MapDistortion::MapDistortion(const Mesh &mesh, const unsigned geometry_degree)
    : mesh(mesh), degree(geometry_degree),
      at_nodes(mesh.geometry_space_of(degree), mesh.geometry_space_of(degree).nodes()),
      to_bernstein(to_bernstein_of(mesh.geometry_space_of(degree), degree)),
      jacobians(std::size_t{mesh.dim()} * mesh.dim() * to_bernstein.rows())
{
  const SmallMatrix<double> inverse = mesh.kind.from_regular();
  for (unsigned i = 0; i < 3; ++i)
    std::copy(inverse[i].begin(), inverse[i].end(), from_regular[i].begin());
}

Lanes MapDistortion::read_jacobians(const Batch &batch)
{
  const std::size_t dim = mesh.dim();
  const std::size_t n = to_bernstein.rows();
  const auto differentiate = [&](const Lanes *values, LaneVector &gradient)
  {
    gradient.resize(dim * n);
    at_nodes.gradients(values, gradient.data());
    (dim == 2 ? transform<2, true> : transform<3, true>)(&from_regular, 0, n, gradient.data(),
                                                         gradient.data());
  };
  LaneVector values(n);
  LaneVector squares(n, 0.);
  LaneVector first;
  LaneVector second;
  for (std::size_t i = 0; i < dim; ++i)
  {
    mesh.gather_nodes(batch, degree, i, values.data());
    subtract_first(values.data(), n);
    differentiate(values.data(), first);
    for (std::size_t j = 0; j < dim; ++j)
    {
      to_bernstein.apply(&first[j * n], &jacobians[(i * dim + j) * n]);
      differentiate(&first[j * n], second);
      for (std::size_t k = 0; k < dim; ++k)
      {
        to_bernstein.apply(&second[k * n], values.data());
        for (std::size_t a = 0; a < n; ++a)
          squares[a] += values[a] * values[a];
      }
    }
  }
  return sqrt(std::accumulate(squares.begin(), squares.end(), Lanes(0.), max));
}

Lanes MapDistortion::operator()(const Batch &batch, const ShapeBounds &shape)
{
  const unsigned dim = mesh.dim();
  const std::size_t n = to_bernstein.rows();
  const Lanes derivative = read_jacobians(batch);
  const SmallMatrix<double> regular = mesh.kind.to_regular();
  const double regular_volume = mesh.kind.volume() * regular[1][1] * regular[2][2];
  const auto is_curved = [&](const unsigned k) { return !mesh.cells[k].affine; };
  const Lanes slope =
      mesh.kind.is_simplex && std::any_of(batch.cells.begin(), batch.cells.end(), is_curved)
          ? shape.bound_determinant_slope()
          : Lanes(infinity);
  Lanes result = infinity;
  for (unsigned l = 0; l < batch.size; ++l)
  {
    if (!(shape.least_determinant[l] > 0.))
      continue;
    const bool is_affine = mesh.cells[batch.cells[l]].affine;
    std::vector<SmallMatrix<double>> hull(is_affine ? 1 : n);
    for (std::size_t a = 0; a < hull.size(); ++a)
      for (unsigned i = 0; i < dim * dim; ++i)
        hull[a][i / dim][i % dim] = jacobians[i * n + a][l];
    const auto [of_hull, greatest] = singular_range(dim, hull);
    const double least = std::max(of_hull, shape.least_determinant[l] / regular_volume /
                                               std::pow(greatest, dim - 1));
    result[l] = greatest / least;
    if (is_affine)
      continue;
    const double of_logarithm = // The slope of log det J.
        std::min(std::sqrt(dim) * derivative[l] / least, slope[l] / shape.least_determinant[l]);
    result[l] *= std::sqrt(shape.greatest_determinant[l] / shape.least_determinant[l]) *
                 (1. + friedrichs_constant(mesh.kind) * (derivative[l] / greatest + of_logarithm));
  }
  return result;
}
} // namespace hypercircle::internal
