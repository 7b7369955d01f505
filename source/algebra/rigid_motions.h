#ifndef HYPERCIRCLE_ALGEBRA_RIGID_MOTIONS_H
#define HYPERCIRCLE_ALGEBRA_RIGID_MOTIONS_H

#include "algebra/small_matrix.h"

namespace hypercircle::internal
{
/// A force, and a moment about some point.
struct Resultant
{
  void add(const double factor, const Resultant &other)
  {
    force = force + factor * other.force;
    moment = moment + factor * other.moment;
  }

  /// Adds a force that acts at the end of this arm.
  void add(const Coordinates &arm, const Coordinates &other)
  {
    force = force + other;
    moment = moment + cross(arm, other);
  }

  Coordinates force{};
  Coordinates moment{}; ///< In 2D the last entry alone counts.
};

/// A basis of the rigid motions: the translations, and then the rotations about a centre that have
/// the speed 1 at the distance of a radius.
struct RigidMotions
{
  unsigned size() const { return dim * (dim + 1) / 2; }

  /// The angular velocity.
  Coordinates spin(const unsigned i) const
  {
    Coordinates result{};
    if (i >= dim)
      result[dim == 2 ? 2 : i - dim] = 1. / radius;
    return result;
  }

  Coordinates value(const unsigned i, const Coordinates &x) const
  {
    Coordinates result = cross(spin(i), x - centre);
    if (i < dim)
      result[i] = 1.;
    return result;
  }

  /// That of a resultant whose moment is about @p x.
  double work(const unsigned i, const Resultant &load, const Coordinates &x) const
  {
    return dot(load.force, value(i, x)) + dot(load.moment, spin(i));
  }

  unsigned dim = 0;
  Coordinates centre{};
  double radius = 1.;
};
} // namespace hypercircle::internal

#endif
