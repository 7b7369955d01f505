#ifndef HYPERCIRCLE_DRIVER_MESHES_SHAPES_LOCUS_H
#define HYPERCIRCLE_DRIVER_MESHES_SHAPES_LOCUS_H

#include "algebra/small_matrix.h"

#include <deal.II/grid/manifold.h>

#include <memory>

namespace hypercircle::driver
{
using internal::Coordinates;
using internal::operator+;
using internal::operator-;
using internal::operator*;

/// A curve or a surface in space. A curve of a mesh in 2D is the surface that stands upright on it.
class Locus
{
public:
  /// The nearest point to one that is not far, with the unit normal there if this is a surface.
  struct Foot
  {
    Coordinates point, normal;
  };

  virtual ~Locus() = default;
  virtual Foot foot(const Coordinates &x) const = 0;

  double distance(const Coordinates &x) const { return internal::length(foot(x).point - x); }
};

using SharedLocus = std::shared_ptr<const Locus>;

/// The curve in which two surfaces meet at an angle.
SharedLocus intersection(SharedLocus first, SharedLocus second);

/**
 * The manifold that projects means of points on a locus. Where those points are off the locus, as
 * the digits of a file leave them, the new point is off by their mean offset. So the faces of a
 * mesh fit their edges and vertices exactly.
 */
template <int dim>
std::unique_ptr<dealii::Manifold<dim>> manifold_on(SharedLocus locus);
} // namespace hypercircle::driver

#endif
