#include "driver/meshes/shapes/simple_surface.h"

#include "driver/text.h"

namespace hypercircle::driver
{
using internal::cross;
using internal::dot;
using internal::length;

namespace
{
/// The nearest point of an ellipse about the origin, and its normal.
Locus::Foot foot_on_ellipse(const double a, const double b, const double x, const double y)
{
  double angle = std::atan2(a * y, b * x);
  for (unsigned step = 0; step < 50; ++step)
  {
    const double c = std::cos(angle);
    const double s = std::sin(angle);
    const double speed_squared = a * a * s * s + b * b * c * c;
    const double slope = (x - a * c) * a * s - (y - b * s) * b * c;
    const double change =
        slope /
        std::max(speed_squared + (x - a * c) * a * c + (y - b * s) * b * s, speed_squared / 4.);
    angle -= change;
    if (std::abs(change) < 1e-9) // Newton's method has just squared this error.
      break;
  }
  return {{a * std::cos(angle), b * std::sin(angle), 0.},
          unit({b * std::cos(angle), a * std::sin(angle), 0.})};
}
} // namespace

unsigned SimpleSurface::least_direction(const Coordinates &axis)
{
  return std::abs(axis[0]) < 0.6 * length(axis)
             ? 0
             : 1 + (std::abs(axis[2]) < std::abs(axis[1]) ? 1 : 0);
}

internal::SmallMatrix<double> SimpleSurface::frame() const
{
  const Coordinates along = unit(axis);
  Coordinates first{};
  first.at(reference) = 1.;
  first = unit(first - dot(first, along) * along);
  return {first, cross(along, first), along};
}

Locus::Foot SimpleSurface::foot(const Coordinates &x) const
{
  const Coordinates ray = x - centre;
  if (kind == Kind::sphere)
    return {centre + sizes[0] * unit(ray), unit(ray)};
  const Coordinates along = unit(axis);
  const double height = dot(ray, along);
  if (kind == Kind::plane)
    return {x - height * along, along};

  if (kind == Kind::elliptic_cylinder)
  {
    const internal::SmallMatrix<double> axes = frame();
    const Coordinates first = std::cos(sizes[2]) * axes[0] + std::sin(sizes[2]) * axes[1];
    const Coordinates second = cross(along, first);
    const auto [point, normal] =
        foot_on_ellipse(sizes[0], sizes[1], dot(ray, first), dot(ray, second));
    return {centre + point[0] * first + point[1] * second + height * along,
            normal[0] * first + normal[1] * second};
  }

  // The others are surfaces of revolution, so the foot is that on a line or a circle in a half
  // plane.
  const double radius = length(ray - height * along);
  const Coordinates outward = radius > 0. ? (1. / radius) * (ray - height * along) : frame()[0];
  Coordinates normal{};
  Coordinates point{};
  if (kind == Kind::torus)
  {
    normal = unit({radius - sizes[0], height, 0.});
    point = Coordinates{sizes[0], 0., 0.} + sizes[1] * normal;
  }
  else
  {
    const double slope = kind == Kind::cone ? sizes[1] : 0.;
    const double foot_height = (height + slope * (radius - sizes[0])) / (1. + slope * slope);
    normal = unit({1., -slope, 0.});
    point = {sizes[0] + slope * foot_height, foot_height, 0.};
  }
  return {centre + point[0] * outward + point[1] * along, normal[0] * outward + normal[1] * along};
}

std::string SimpleSurface::describe(const unsigned dim) const
{
  const auto number = [](const double value) { return format("%.10g", std::abs(value)); };
  const std::string about = " about " + show_point(centre, dim);
  const std::string round_axis =
      dim == 2 ? about
               : " round the axis through " +
                     show_point(centre - dot(centre, unit(axis)) * unit(axis), 3) + " along " +
                     show_point(unit(axis), 3);
  switch (kind)
  {
  case Kind::plane:
    return dim == 2 ? "a line" : "a plane";
  case Kind::cylinder:
    return (dim == 2 ? "a circle of radius " : "a cylinder of radius ") + number(sizes[0]) +
           round_axis;
  case Kind::cone:
    return "a cone with its tip at " + show_point(centre - sizes[0] / sizes[1] * unit(axis), 3) +
           " and a half angle of " + number(std::atan(sizes[1]) * 180. / M_PI) + " degrees" +
           round_axis;
  case Kind::sphere:
    return "a sphere of radius " + number(sizes[0]) + about;
  case Kind::elliptic_cylinder:
    return (dim == 2 ? "an ellipse with the half axes "
                     : "an elliptic cylinder with the half axes ") +
           number(std::max(sizes[0], sizes[1])) + " and " + number(std::min(sizes[0], sizes[1])) +
           round_axis;
  default:
    return "a torus with the radii " + number(sizes[0]) + " and " + number(sizes[1]) + about +
           ", with the axis " + show_point(unit(axis), 3);
  }
}
} // namespace hypercircle::driver
