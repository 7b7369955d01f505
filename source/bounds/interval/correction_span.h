#ifndef HYPERCIRCLE_BOUNDS_INTERVAL_CORRECTION_SPAN_H
#define HYPERCIRCLE_BOUNDS_INTERVAL_CORRECTION_SPAN_H

#include "bounds/lower_bound.h"

namespace hypercircle::internal
{
/// The corrections of the solution and of the dual solution, as test functions for combinations of
/// the two residuals.
class CorrectionSpan
{
public:
  using Pair = std::array<double, 2>;

  /// The span of no functions, whose bounds are zero.
  CorrectionSpan() = default;
  /// Measures the corrections of two residuals of one operator. Collective.
  CorrectionSpan(const ResidualForms &residuals, std::vector<Correction> corrections);

  /// At most the dual norm of the sum of the residuals times these weights.
  double bound_from_below(const Pair &weights) const;

private:
  /// For each residual: its work on each correction, and the most by which the rules overstate
  /// that.
  std::array<Pair, 2> works{}, errors{};
  /// The diagonal and the other entry of a quadratic form that is at least the energy.
  Pair energies{};
  double product = 0.;
  /// By how much the norm of each correction can be greater on the true cells.
  Pair norm_changes{};
};
} // namespace hypercircle::internal

#endif
