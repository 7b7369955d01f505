#ifndef HYPERCIRCLE_REFERENCE_CUBE_SYMMETRY_H
#define HYPERCIRCLE_REFERENCE_CUBE_SYMMETRY_H

#include "reference/cube.h"

namespace hypercircle::internal
{
/// A way to turn and mirror the reference square or cube. Axis d of the image runs along the cell's
/// own axis axes[d], and against it if bit d of the flips is set.
struct CubeSymmetry
{
  bool is_identity() const { return flips == 0 && axes[0] == 0 && axes[1] == 1; }

  unsigned image_of_corner(const unsigned corner) const
  {
    return (bit(corner, axes[0]) | bit(corner, axes[1]) << 1U | bit(corner, axes[2]) << 2U) ^ flips;
  }

  unsigned image_of_face(const unsigned face) const
  {
    const unsigned d = axes[0] == face / 2 ? 0 : axes[1] == face / 2 ? 1 : 2;
    return 2 * d + (face % 2 ^ bit(flips, d));
  }

  unsigned own_face(const unsigned image) const
  {
    return 2 * axes[image / 2] + (image % 2 ^ bit(flips, image / 2));
  }

  /// What it does to the coordinates of the face that has this image.
  CubeSymmetry on_face(const unsigned image) const
  {
    CubeSymmetry result;
    for (unsigned a = 0; a < 2; ++a)
    {
      const unsigned d = face_axis(image, a);
      result.axes[a] = axes[d] - (axes[d] > axes[image / 2] ? 1 : 0);
      result.flips |= bit(flips, d) << a;
    }
    return result;
  }

  std::array<std::uint8_t, 3> axes = {0, 1, 2};
  std::uint8_t flips = 0;
};
} // namespace hypercircle::internal

#endif
