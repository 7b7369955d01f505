#ifndef HYPERCIRCLE_DRIVER_MESHES_SHAPES_FIT_H
#define HYPERCIRCLE_DRIVER_MESHES_SHAPES_FIT_H

#include "driver/meshes/shapes/simple_surface.h"

#include <optional>
#include <vector>

namespace hypercircle::driver
{
/// What a mesh shows of a smooth piece of a curve or a surface.
struct Evidence
{
  struct Node
  {
    Coordinates position;
    double tolerance; ///< How far the digits of the file or the mesh generator may have moved it.
  };

  /// A straight edge or a flat face through the corners of one of the mesh.
  struct Chord
  {
    Coordinates centre;
    Coordinates direction; ///< The unit tangent of an edge, or the unit normal of a face.
  };

  bool lies_on(const Locus &locus) const;

  std::vector<Node> nodes;
  std::vector<Chord> chords;
  bool is_curve = false;
  /// The file says that the piece is one smooth curve or surface, so fewer nodes decide.
  bool is_vouched_for = false;
};

/// Whether the nodes lie on a line, for a curve, or else in a plane.
bool is_flat(const Evidence &piece);

/// The plane that fits the nodes best.
SimpleSurface fit_plane(const Evidence &piece);

/**
 * The simplest curved surface that holds all nodes within their tolerances, if they are many more
 * than its parameters. A parameter is set to a round number if that fits as well. A curve must lie
 * in
 * @p plane, and gets a cylinder that stands upright on that.
 */
std::optional<SimpleSurface> fit_surface(const Evidence &piece,
                                         const std::optional<SimpleSurface> &plane = {});
} // namespace hypercircle::driver

#endif
