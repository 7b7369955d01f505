#ifndef HYPERCIRCLE_DRIVER_MESHES_SHAPES_SIMPLE_SURFACE_H
#define HYPERCIRCLE_DRIVER_MESHES_SHAPES_SIMPLE_SURFACE_H

#include "driver/meshes/shapes/locus.h"

#include <string>

namespace hypercircle::driver
{
/// A surface that a few numbers describe.
class SimpleSurface : public Locus
{
public:
  enum class Kind
  {
    plane,
    cylinder,
    cone,
    sphere,
    elliptic_cylinder,
    torus
  };

  SimpleSurface(const Kind kind, const Coordinates &centre, const Coordinates &axis,
                const Coordinates &sizes = {})
      : kind(kind), centre(centre), axis(axis), sizes(sizes)
  {
  }

  Foot foot(const Coordinates &x) const override;

  /// Such as "a circle of radius 1 about (0, 0)". In 2D a cylinder is named by its section.
  std::string describe(unsigned dim) const;

  /// An orthonormal frame that ends with the axis. It changes smoothly with that, as long as
  /// `reference` stays.
  internal::SmallMatrix<double> frame() const;

  Kind kind;
  Coordinates centre; ///< A point of the plane, or of the axis.
  Coordinates axis;   ///< The normal of a plane. It need not have the length 1.
  /**
   * The radius of a sphere or a cylinder. The radius of a cone at the centre, and its slope. The
   * two half axes of an ellipse, and the angle of the first in the frame. The major and the minor
   * radius of a torus.
   */
  Coordinates sizes;
  unsigned reference = least_direction(axis); ///< The coordinate axis from which the frame starts.

private:
  static unsigned least_direction(const Coordinates &axis);
};

inline Coordinates unit(const Coordinates &x)
{
  return (1. / internal::length(x)) * x;
}
} // namespace hypercircle::driver

#endif
