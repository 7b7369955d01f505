#include "integration/solid/korn.h"

#include "integration/enclosure/enclosure.h"
#include "integration/points/shape_bounds.h"

namespace hypercircle::internal
{
namespace
{
/// Of a plane domain that is star-shaped about a disc, and lies in a concentric one, by the ratio
/// of the radii.
double star_constant(const double ratio)
{
  return std::sqrt(1. + 2. * std::pow((1. + std::sqrt(1. - ratio * ratio)) / ratio, 2));
}

/// The corners run counterclockwise. Infinite if neither centre that is tried serves.
double polygon_constant(const std::vector<Coordinates> &corners)
{
  const std::size_t n = corners.size();
  double ratio = 0.;
  // The mean of the corners, and then one that in a triangle is the centre of the inner circle.
  for (const bool by_sides : {false, true})
  {
    Coordinates centre{};
    double sum = 0.;
    for (std::size_t i = 0; i < n; ++i)
    {
      const double weight = by_sides ? length(corners[(i + 1) % n] - corners[(i + 2) % n]) : 1.;
      centre = centre + weight * (corners[i] - corners[0]);
      sum += weight;
    }
    centre = (1. / sum) * centre;
    double inner = infinity;
    double outer = 0.;
    for (std::size_t i = 0; i < n; ++i)
    {
      const Coordinates side = corners[(i + 1) % n] - corners[i];
      const Coordinates ray = centre - (corners[i] - corners[0]);
      inner = std::min(inner, cross(side, ray)[2] / length(side));
      outer = std::max(outer, length(ray));
    }
    ratio = std::max(ratio, inner / outer);
  }
  return star_constant(ratio);
}

double box_constant(const Coordinates &sides)
{
  double greatest = 0.;
  for (unsigned k = 0; k < 3; ++k)
  {
    const double a = sides[(k + 1) % 3] / sides[k];
    const double b = sides[(k + 2) % 3] / sides[k];
    const double in_slice = 1.2 * star_constant(std::min(a, b) / std::hypot(a, b));
    greatest = std::max(greatest, in_slice * in_slice / 2. +
                                      14.4 / (pi * pi) * (1. / (a * a) + 1. / (b * b)));
  }
  return 2. * std::sqrt(greatest);
}

/// Of the matrix with these columns, in rising order.
Coordinates singular_values(const unsigned dim, const SmallMatrix<double> &columns)
{
  const Coordinates squares =
      Eigensystem(dim, {columns * columns[0], columns * columns[1], columns * columns[2]}).values;
  return {std::sqrt(std::abs(squares[0])), std::sqrt(std::abs(squares[1])),
          std::sqrt(std::abs(squares[2]))};
}

/// By how much a linear map of space can raise the constant.
double distortion(const SmallMatrix<double> &columns)
{
  const Coordinates s = singular_values(3, columns);
  return s[2] / s[0] * (s[2] / s[1]);
}

/// For the image of the reference cell with these edges at its first corner.
double affine_constant(const CellKind kind, const SmallMatrix<double> &edges)
{
  const auto &[a, b, c] = edges;
  if (kind.dim == 2)
    return kind.is_simplex ? polygon_constant({{}, a, b}) : polygon_constant({{}, a, a + b, b});
  // Polynomials stay below 4 on the regular tetrahedron. That is no proof.
  if (kind.is_simplex)
    return 4. * distortion({a, (1. / std::sqrt(3.)) * (2. * b - a),
                            (1. / std::sqrt(6.)) * (3. * c - a - b)});
  const Coordinates sides = {length(a), length(b), length(c)};
  return box_constant(sides) *
         distortion({(1. / sides[0]) * a, (1. / sides[1]) * b, (1. / sides[2]) * c});
}

/// By the affine cell that has the mean Jacobian. The second result is false if the cell is too far
/// from that.
std::pair<double, bool> perturbed_constant(const MappedPoints &points, const ShapeBounds &shape,
                                           const unsigned l)
{
  const Mesh &mesh = points.mesh;
  const unsigned dim = mesh.dim();
  SmallMatrix<double> edges{}; // The transpose of the mean.
  for (unsigned q = 0; q < points.size(); ++q)
    for (unsigned i = 0; i < dim * dim; ++i)
      edges[i % dim][i / dim] += points.rule.weights[q] * points.jacobian(q)[i / dim][i % dim][l];
  const double plain = affine_constant(mesh.kind, edges);
  if (mesh.cells[points.batch.cells[l]].affine)
    return {plain, true};

  SmallMatrix<double> inverse{};
  const double determinant = mesh.kind.volume() * invert(dim, edges, inverse);
  double deviation = 0.;
  for (const LaneMatrix &jacobian : shape.control_jacobians)
  {
    SmallMatrix<double> rows{}; // Of J over its mean, less the identity.
    for (unsigned i = 0; i < dim; ++i)
    {
      rows[i] = inverse * Coordinates{jacobian[i][0][l], jacobian[i][1][l],
                                      dim == 3 ? jacobian[i][2][l] : 0.};
      rows[i][i] -= 1.;
    }
    deviation = std::max(deviation, singular_values(3, rows)[2]);
  }
  const double k = deviation * std::hypot(1., plain);
  if (!(k < 0.9 && shape.least_determinant[l] > 0.))
    return {3. * plain, false};
  return {(plain + k * std::sqrt(plain * plain + 1. - k * k)) / (1. - k * k) *
              std::sqrt(determinant * std::pow(1. + deviation, dim) / shape.least_determinant[l]),
          true};
}
} // namespace

KornConstants::KornConstants(const Mesh &mesh) : values(mesh.n_owned)
{
  std::vector<std::uint8_t> is_proven(mesh.n_owned);
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        MappedPoints points(mesh, Rule::gauss(mesh.kind, mesh.geometry_degree + 1));
        ShapeBounds shape(mesh, true);
        for (const Batch &batch : batches(cells))
        {
          points.reinit(batch);
          points.check_orientation();
          shape.reinit(points);
          for (unsigned l = 0; l < batch.size; ++l)
          {
            const unsigned k = batch.cells[l];
            std::tie(values[k], is_proven[k]) = perturbed_constant(points, shape, l);
            if (mesh.dim() == 3 || mesh.kind.is_simplex || mesh.geometry_degree > 1 ||
                mesh.cells[k].affine)
              continue;
            const double straight = polygon_constant(
                {mesh.corner(k, 0), mesh.corner(k, 1), mesh.corner(k, 3), mesh.corner(k, 2)});
            if (std::isfinite(straight))
              std::tie(values[k], is_proven[k]) =
                  std::pair(is_proven[k] == 1 ? std::min(values[k], straight) : straight, 1);
          }
        }
      });
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (is_proven[k] == 0)
      too_distorted.push_back(k);
  if (const double n = mesh.ranks.sum(static_cast<double>(too_distorted.size()));
      mesh.kind.is_simplex && mesh.dim() == 3)
    failure = "Korn's constant of a tetrahedron is not proven";
  else if (n > 0.)
    failure = "Korn's constant is not known on " + std::to_string(std::llround(n)) +
              " cells, which are too far from affine; they have the greatest indicators, and "
              "refinement mends them";
}
} // namespace hypercircle::internal
