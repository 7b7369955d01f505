#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_QUADRIC_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_QUADRIC_H

#include "algebra/small_matrix.h"
#include "core/parallel/communicator.h"

#include <optional>

namespace hypercircle::internal
{
/// The zeros of a polynomial of degree 2, such as a circle, an ellipse, a sphere, a cylinder or a
/// cone. Its normal is an affine function of the position.
struct Quadric
{
  /// The quadric that holds the points of all ranks up to rounding, if there is one. Its normal has
  /// at most the length 1 at the points. Collective.
  static std::optional<Quadric> through(unsigned dim, const std::vector<Coordinates> &points,
                                        const Communicator &ranks);

  /// The gradient of the polynomial.
  Coordinates normal(const Coordinates &x) const { return normal_at_centre + slope * (x - centre); }

  /// At least the change of normal() over the distance of two points.
  double curvature() const
  {
    return std::sqrt(dot(slope[0], slope[0]) + dot(slope[1], slope[1]) + dot(slope[2], slope[2]));
  }

  /// Whether a point is on the quadric, up to rounding and this distance.
  bool holds(const Coordinates &x, double distance = 0.) const;

  Coordinates centre{}; ///< The mean of the points.
  double radius = 0.;   ///< Their mean distance from it, by squares.
  double value_at_centre = 0.;
  Coordinates normal_at_centre{};
  SmallMatrix<double> slope{}; ///< The derivative of the normal.
};
} // namespace hypercircle::internal

#endif
