#ifndef HYPERCIRCLE_ALGEBRA_LANE_CHOLESKY_H
#define HYPERCIRCLE_ALGEBRA_LANE_CHOLESKY_H

#include "algebra/lanes.h"

namespace hypercircle::internal
{
/// Overwrites the lower triangle of a symmetric n x n matrix in each lane with its Cholesky factor,
/// whose diagonal is inverted. An unknown that the earlier ones determine to rounding is left out.
void factorize_lanes(unsigned n, Lanes *a);

/// Overwrites the right-hand side with the solution.
void solve_lanes(unsigned n, const Lanes *factor, Lanes *x);
} // namespace hypercircle::internal

#endif
