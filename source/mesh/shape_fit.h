#ifndef HYPERCIRCLE_MESH_SHAPE_FIT_H
#define HYPERCIRCLE_MESH_SHAPE_FIT_H

#include "algebra/matrix.h"
#include "algebra/small_matrix.h"

#include <cmath>
#include <map>
#include <memory>
#include <string>

namespace hypercircle::internal
{
class Mesh;

/**
 * Bounds on the difference D between the true map of a cell and the polynomial that stands for it
 * in the records. doc/shape.md derives them.
 */
struct ShapeRemainder
{
  struct Face
  {
    Coordinates shift{}; ///< At least each component of D on the face.
    bool turns = false;  ///< Whether D changes the normal of the face.
  };

  /// The greatest relative change of a measure of this dimension.
  double measure_change(const double dim) const { return std::expm1(dim * std::log1p(distortion)); }
  /// The greatest relative change of a gradient.
  double gradient_change() const { return distortion / (1. - distortion); }

  Coordinates shift{};  ///< At least each component of D.
  Coordinates slopes{}; ///< At least the length of the derivative of D along each reference axis.
  /// At least the norm of the derivative of D by the mapped coordinates.
  double distortion = 0.;
  std::array<Face, 6> faces{};
};

/// How the records of a mesh relate to the shape that the manifolds of its triangulation describe.
struct ShapeFit
{
  /// That of an owned cell, or null if the cell is the true one up to rounding.
  const ShapeRemainder *remainder(const unsigned cell) const
  {
    const auto entry = remainders.find(cell);
    return entry == remainders.end() ? nullptr : &entry->second;
  }

  /// The owned cells that have a remainder, in rising order.
  Indices inexact_cells() const
  {
    Indices cells;
    cells.reserve(remainders.size());
    for (const auto &entry : remainders)
      cells.push_back(entry.first);
    return cells;
  }

  std::map<unsigned, ShapeRemainder> remainders;
  /// If it is set: the same records with polynomials of a higher degree on the boundary cells that
  /// have a remainder. They serve for the loads on boundary faces alone.
  std::shared_ptr<const Mesh> for_face_loads;
  Indices coarse_cells; ///< The owned cells that the failure is due to.

  /// @name The same on all ranks
  /// @{
  bool has_moved_cells = false;    ///< Some cell is not where the user's mapping puts it.
  bool has_straight_cells = false; ///< Cell::is_straight is in use.
  bool has_remainders = false;
  bool is_sampled = false; ///< Some remainder is known from samples of a manifold only.
  std::string failure;     ///< Why no bound holds for the true shape, or empty.
  /// @}
};
} // namespace hypercircle::internal

#endif
