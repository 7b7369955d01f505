#include "integration/shape/remainder.h"

#include <mutex>

namespace hypercircle::internal
{
namespace
{
/// Bounds a polynomial and its derivatives on the reference cell, by the sum of the sizes of their
/// Chebyshev coefficients. On a simplex these are taken on the cube that collapses to it.
class ChebyshevBounds
{
public:
  static const ChebyshevBounds &get(const Space &space)
  {
    static std::mutex mutex;
    static std::map<std::tuple<unsigned, bool, unsigned>, ChebyshevBounds> kept;
    const std::lock_guard<std::mutex> lock(mutex);
    return kept.try_emplace({space.kind.dim, space.kind.is_simplex, space.degree}, space)
        .first->second;
  }

  explicit ChebyshevBounds(const Space &space) : n(space.degree + 1)
  {
    std::vector<double> line(n);
    Matrix transform(n, n);
    for (unsigned j = 0; j < n; ++j)
    {
      const double angle = pi * (j + 0.5) / n;
      line[j] = (1. + std::cos(angle)) / 2.;
      for (unsigned k = 0; k < n; ++k)
        transform(k, j) = (k == 0 ? 1. : 2.) * std::cos(k * angle) / n;
    }
    to_modes = {space.kind.dim, transform};

    Rule rule(std::vector(space.kind.dim, LineRule::at(line)));
    if (space.kind.is_simplex)
    {
      std::vector<Coordinates> points = rule.points();
      for (Coordinates &x : points)
        x = space.kind.from_cube(x);
      rule = Rule::at(space.kind, points);
    }
    table = {space, rule};
    for (unsigned i = 0; i < rule.size(); ++i)
    {
      const MultiIndex index = split_index(i, n);
      degrees.push_back(*std::max_element(index.begin(), index.end()));
    }
  }

  Lanes of_values(const LaneVector &nodes) const { return bound(table.values, nodes, n - 2); }
  Lanes of_derivative(const LaneVector &nodes, const unsigned d) const
  {
    return bound(table.derivatives[d], nodes, n - 3);
  }

private:
  /// The modes from @p first_high on count n times. That covers those which the degree has cut off,
  /// if they fall at least with the square of their degree.
  Lanes bound(const TensorProduct &to_points, const LaneVector &nodes,
              const unsigned first_high) const
  {
    LaneVector values(degrees.size());
    LaneVector modes(degrees.size());
    to_points.apply(nodes.data(), values.data());
    to_modes.apply(values.data(), modes.data());
    Lanes sum = 0.;
    for (std::size_t i = 0; i < modes.size(); ++i)
      sum += (degrees[i] < first_high ? 1. : n) * abs(modes[i]);
    return sum;
  }

  unsigned n;
  ShapeTable table;
  TensorProduct to_modes;
  Indices degrees; ///< The highest of each mode in any direction.
};

/// Whether both maps put a face into one plane, or in 2D on one line.
bool stays_flat(const Liftings &liftings, const unsigned face,
                const std::array<const NodePositions *, 2> &maps, const double rounding)
{
  const CellKind kind = liftings.space.kind;
  const auto corner = [&](const unsigned i)
  { return to_coordinates((*maps[0])[liftings.space.corner_node(kind.face_corner(face, i))]); };
  const Coordinates normal =
      cross(corner(1) - corner(0), kind.dim == 2 ? Coordinates{0., 0., 1.} : corner(2) - corner(0));
  for (const NodePositions *nodes : maps)
    for (const unsigned i : liftings.face_nodes[face])
      if (!(std::abs(dot(to_coordinates((*nodes)[i]) - corner(0), normal)) <=
            rounding * length(normal)))
        return false;
  return true;
}
} // namespace

std::optional<ShapeRemainder> bound_remainder(const Liftings &liftings,
                                              const NodePositions &true_nodes,
                                              const NodePositions &polynomial)
{
  const CellKind kind = liftings.space.kind;
  LaneVector difference(true_nodes.size());
  std::transform(true_nodes.begin(), true_nodes.end(), polynomial.begin(), difference.begin(),
                 std::minus<>());
  double reach = 0.;
  for (unsigned i = 0; i < kind.n_corners(); ++i)
    reach = std::max(reach, length(to_coordinates(true_nodes[liftings.space.corner_node(i)])));
  const double rounding = position_rounding(reach);

  // For each face, one bit for each coordinate that differs on it.
  std::array<unsigned, 6> differs{};
  for (unsigned face = 0; face < kind.n_faces(); ++face)
    for (const unsigned i : liftings.face_nodes[face])
      for (unsigned d = 0; d < kind.dim; ++d)
        differs[face] |= (std::abs(difference[i][d]) <= rounding ? 0U : 1U) << d;
  if (differs == std::array<unsigned, 6>{})
    return {};

  const ChebyshevBounds &bounds = ChebyshevBounds::get(liftings.space);
  const Lanes sizes = bounds.of_values(difference);
  ShapeRemainder remainder;
  for (unsigned d = 0; d < kind.dim; ++d)
    remainder.slopes[d] = length(to_coordinates(bounds.of_derivative(difference, d)));
  for (unsigned face = 0; face < kind.n_faces(); ++face)
  {
    for (unsigned d = 0; d < kind.dim; ++d)
      if (bit(differs[face], d) == 1)
        remainder.shift[d] = remainder.faces[face].shift[d] = sizes[d];
    remainder.faces[face].turns =
        differs[face] != 0 && !stays_flat(liftings, face, {&true_nodes, &polynomial}, rounding);
  }
  return remainder;
}

void add_rest_of_arc(const Space &probing, const double radius, const double angle,
                     ShapeRemainder &remainder)
{
  // Chebyshev's coefficients of an arc are Bessel functions, at most 2 radius (angle / 4)^k / k!.
  // Twice the first that is cut off covers them all, and Lebesgue's constant their interpolant.
  const double n = probing.degree + 1.;
  const double with_interpolant = probing.kind.is_simplex ? n * n / 2. : 4.;
  const double size =
      4. * with_interpolant * radius * std::pow(angle / 4., n) / std::tgamma(n + 1.);
  // Markov's inequalities. The lifting into a triangle takes up to three derivatives along the
  // edge.
  const double slope =
      size *
      (probing.kind.is_simplex ? 2. * std::pow(n, 4) / 3. + std::pow(n, 6) / 45. : 2. * n * n);
  for (unsigned d = 0; d < 2; ++d)
  {
    remainder.slopes[d] += M_SQRT2 * slope;
    remainder.shift[d] += size;
    for (ShapeRemainder::Face &face : remainder.faces)
      face.shift[d] += face.shift[d] > 0. ? size : 0.;
  }
}
} // namespace hypercircle::internal
