#ifndef HYPERCIRCLE_INTEGRATION_SHAPE_REMAINDER_H
#define HYPERCIRCLE_INTEGRATION_SHAPE_REMAINDER_H

#include "extraction/shape/true_cells.h"

namespace hypercircle::internal
{
/// The degree of the interpolant of the true map with which a map of this degree is compared.
inline unsigned probing_degree(const CellKind kind, const unsigned degree)
{
  return degree + (kind.is_simplex ? 3 : 4);
}

/**
 * Bounds the difference of the true map from a polynomial. Both are given at the nodes of the
 * probing degree. The highest modes of the difference tell what that degree leaves. There is no
 * result if the two agree on all faces up to rounding. The distortion is left to the caller.
 */
std::optional<ShapeRemainder> bound_remainder(const Liftings &liftings,
                                              const NodePositions &true_nodes,
                                              const NodePositions &polynomial);

/// Adds a bound on what the probing degree leaves of an arc of at most half a circle, with its
/// lifting into a cell in 2D. The remainder then rests on no samples.
void add_rest_of_arc(const Space &probing, double radius, double angle, ShapeRemainder &remainder);
} // namespace hypercircle::internal

#endif
