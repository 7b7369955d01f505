#include "equations/elasticity/korn.h"

#include "equations/elasticity/divergence_constant.h"
#include "integration/enclosure/enclosure.h"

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

/// The control points of a Bezier curve.
using Side = std::vector<Coordinates>;

/// The radius of the greatest disc about a centre from which all sides are seen, over that of the
/// least which holds them. Each point of a side is a mean of its control points, and each tangent
/// one of their steps.
double star_ratio(const std::vector<Side> &sides, const Coordinates &origin,
                  const Coordinates &centre)
{
  double inner = infinity;
  double outer = 0.;
  for (const Side &side : sides)
    for (const Coordinates &point : side)
    {
      const Coordinates ray = centre - (point - origin);
      outer = std::max(outer, length(ray));
      for (std::size_t j = 1; j < side.size(); ++j)
        inner =
            std::min(inner, cross(side[j] - side[j - 1], ray)[2] / length(side[j] - side[j - 1]));
    }
  return inner / outer;
}

/// The mean of the corners, and then a point that in a triangle is the centre of the inner circle.
/// Both count from the first corner.
std::vector<Coordinates> centres_of(const std::vector<Side> &sides)
{
  const std::size_t n = sides.size();
  std::vector<Coordinates> centres;
  for (const bool by_sides : {false, true})
  {
    Coordinates centre{};
    double sum = 0.;
    for (std::size_t i = 0; i < n; ++i)
    {
      const double weight = by_sides ? length(sides[(i + 1) % n][0] - sides[(i + 2) % n][0]) : 1.;
      centre = centre + weight * (sides[i][0] - sides[0][0]);
      sum += weight;
    }
    centres.push_back((1. / sum) * centre);
  }
  return centres;
}

/// The sides run counterclockwise. Infinite if none of the centres serves.
double plane_constant(const std::vector<Side> &sides, const std::vector<Coordinates> &centres)
{
  double ratio = 0.;
  for (const Coordinates &centre : centres)
    ratio = std::max(ratio, star_ratio(sides, sides[0][0], centre));
  return star_constant(ratio);
}

/// The two halves of each side, by de Casteljau's algorithm.
std::vector<Side> halves_of(const std::vector<Side> &sides)
{
  std::vector<Side> halves;
  for (Side second : sides)
  {
    Side &first = halves.emplace_back(1, second[0]);
    for (std::size_t n = second.size() - 1; n > 0; --n)
    {
      for (std::size_t i = 0; i < n; ++i)
        second[i] = 0.5 * (second[i] + second[i + 1]);
      first.push_back(second[0]);
    }
    halves.push_back(std::move(second));
  }
  return halves;
}

/// The corners run counterclockwise.
double polygon_constant(const std::vector<Coordinates> &corners)
{
  std::vector<Side> sides(corners.size());
  for (std::size_t i = 0; i < sides.size(); ++i)
    sides[i] = {corners[i], corners[(i + 1) % corners.size()]};
  return plane_constant(sides, centres_of(sides));
}

/// The constant of the plane cells of one geometry degree, as star-shaped domains.
class PlaneCells
{
public:
  PlaneCells(const Mesh &mesh, const unsigned degree)
      : mesh(mesh), degree(degree), face_nodes(mesh.geometry_space.face_nodes()),
        to_bernstein(to_bernstein_of(mesh.geometry_space.on_face(), mesh.geometry_degree).dense())
  {
  }

  double constant(const unsigned cell) const
  {
    if (degree == 1)
      return polygon_constant(
          {mesh.corner(cell, 0), mesh.corner(cell, 1), mesh.corner(cell, 3), mesh.corner(cell, 2)});
    std::vector<Side> sides;
    for (const unsigned face : mesh.kind.is_simplex ? Indices{0, 1, 2} : Indices{2, 1, 3, 0})
    {
      Side &side = sides.emplace_back(to_bernstein.rows());
      for (unsigned i = 0; i < side.size(); ++i)
        for (unsigned j = 0; j < side.size(); ++j)
          side[i] = side[i] + to_bernstein(i, j) *
                                  (mesh.node(cell, face_nodes[face][j]) - mesh.corner(cell, 0));
      if (!mesh.kind.is_simplex && face % 3 == 0)
        std::reverse(side.begin(), side.end());
    }
    std::vector<Coordinates> centres = centres_of(sides);
    if (const double plain = plane_constant(sides, centres); plain < 10.)
      return plain;

    // A strongly curved cell takes shorter curves, and its nodes as further centres.
    for (unsigned i = 0; i < mesh.geometry_space.size(); ++i)
      centres.push_back(mesh.node(cell, i) - mesh.corner(cell, 0) - sides[0][0]);
    return plane_constant(halves_of(halves_of(halves_of(sides))), centres);
  }

private:
  const Mesh &mesh;
  const unsigned degree;
  const std::vector<Indices> face_nodes;
  const Matrix to_bernstein;
};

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

/// For the image of the reference cell with these edges at its first corner. It is no tetrahedron.
double affine_constant(const CellKind kind, const SmallMatrix<double> &edges)
{
  const auto &[a, b, c] = edges;
  if (kind.dim == 2)
    return kind.is_simplex ? polygon_constant({{}, a, b}) : polygon_constant({{}, a, a + b, b});
  const Coordinates sides = {length(a), length(b), length(c)};
  return box_constant(sides) *
         distortion({(1. / sides[0]) * a, (1. / sides[1]) * b, (1. / sides[2]) * c});
}

/// By the affine cell that has the mean Jacobian. It is infinite if the cell is too far from that.
double perturbed_constant(const MappedPoints &points, const ShapeBounds &shape, const unsigned l)
{
  const Mesh &mesh = points.mesh;
  const unsigned dim = mesh.dim();
  SmallMatrix<double> edges{}; // The transpose of the mean.
  for (unsigned q = 0; q < points.size(); ++q)
    for (unsigned i = 0; i < dim * dim; ++i)
      edges[i % dim][i / dim] += points.rule.weights[q] * points.jacobian(q)[i / dim][i % dim][l];
  const double plain = affine_constant(mesh.kind, edges);
  if (mesh.cells[points.batch.cells[l]].affine)
    return plain;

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
  if (!(k < 1.))
    return infinity;
  return (plain + k * std::sqrt(plain * plain + 1. - k * k)) / (1. - k * k) *
         std::sqrt(determinant * std::pow(1. + deviation, dim) / shape.least_determinant[l]);
}
} // namespace

KornConstants::KornConstants(const Mesh &mesh) : values(mesh.n_owned), of_divergence(mesh.n_owned)
{
  const bool has_tetrahedra = mesh.kind.is_tetrahedron();
  distortions = least_determinants = std::vector<double>(has_tetrahedra ? mesh.n_owned : 0);
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        const unsigned degree = mesh.geometry_degree_of(cells[0]);
        MappedPoints points(mesh, Rule::gauss(mesh.kind, degree + 1));
        ShapeBounds shape(mesh, degree, !has_tetrahedra);
        MapDistortion distortion_of(mesh, degree);
        const std::optional<PlaneCells> plane =
            mesh.dim() == 2 ? std::optional(PlaneCells(mesh, degree)) : std::nullopt;
        for (const Batch &batch : batches(cells))
        {
          points.reinit(batch);
          points.check_orientation();
          shape.reinit(points);
          const Lanes of_map = distortion_of(batch, shape);
          for (unsigned l = 0; l < batch.size; ++l)
          {
            // A degenerate cell has no constant, and costs the guarantee elsewhere.
            const unsigned k = batch.cells[l];
            const double factor = std::isfinite(of_map[l]) ? of_map[l] : 1.;
            of_divergence[k] = divergence_constant(mesh.kind) * factor;
            values[k] = M_SQRT2 * of_divergence[k];
            if (has_tetrahedra)
              std::tie(distortions[k], least_determinants[k]) =
                  std::pair(factor, (std::isfinite(of_map[l]) ? shape.least_determinant
                                                              : points.least_determinant)[l]);
            else if (std::isfinite(of_map[l]))
              values[k] = std::min(values[k], perturbed_constant(points, shape, l));
            // Both constants of a star-shaped plane cell follow from that of Friedrichs.
            double of_star =
                plane && mesh.cells[k].affine ? perturbed_constant(points, shape, l) : infinity;
            if (plane && !mesh.cells[k].affine && (degree > 1 || !mesh.kind.is_simplex))
              of_star = plane->constant(k);
            values[k] = std::min(values[k], of_star);
            of_divergence[k] = std::min(of_divergence[k], std::sqrt((1. + of_star * of_star) / 2.));
          }
        }
      });
}
} // namespace hypercircle::internal
