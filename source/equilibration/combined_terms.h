#ifndef HYPERCIRCLE_EQUILIBRATION_COMBINED_TERMS_H
#define HYPERCIRCLE_EQUILIBRATION_COMBINED_TERMS_H

#include "equilibration/terms.h"

namespace hypercircle::internal
{
/// Replaces two fields by their sum and their difference, each times its weight.
inline void take_sum_and_difference(const std::array<double, 2> &w,
                                    std::array<LaneVector, 2> &fields)
{
  for (std::size_t j = 0; j < fields[0].size(); ++j)
    std::tie(fields[0][j], fields[1][j]) = std::pair(w[0] * fields[0][j] + w[1] * fields[1][j],
                                                     w[0] * fields[0][j] - w[1] * fields[1][j]);
}

/// A column of a FluxReconstruction with its upper bound.
struct BoundedColumn
{
  const FluxResiduals &residuals;
  const ReconstructedFlux &flux;
  const UpperBound &bound;
};

/// Bounds the dual norms of the sum and of the difference of the first two columns' residuals, each
/// times its weight. The rules of the first have the solution of the second as their test function.
/// Collective.
std::array<double, 2> bound_combinations(const FluxReconstruction &reconstruction,
                                         const std::array<BoundedColumn, 2> &columns,
                                         const std::array<double, 2> &weights);
} // namespace hypercircle::internal

#endif
