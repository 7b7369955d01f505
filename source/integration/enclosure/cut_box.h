#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_CUT_BOX_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_CUT_BOX_H

#include "algebra/lanes.h"

#include <array>
#include <optional>

namespace hypercircle::internal
{
/// A datum that jumps where a smooth level function changes its sign in a box. A plane stands for
/// that surface, so the mean of the datum is known to the second order in the size of the box.
struct CutBox
{
  /// The least and the greatest mean of the datum, for any weight whose values have at most this
  /// @p ratio on the box.
  std::array<double, 2> mean(double ratio) const;
  /// The direction in which the level function changes most, unless its curvature outweighs that.
  std::optional<unsigned> steepest_direction() const;

  /// The level function at the corners. The bits of the lane give the side in each direction.
  Lanes levels;
  double margin; ///< At least its distance from the multilinear interpolant of those values.
  /// The ranges of the datum where the level is negative, and where it is positive.
  std::array<std::array<double, 2>, 2> sides;
};
} // namespace hypercircle::internal

#endif
