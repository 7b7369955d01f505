#ifndef HYPERCIRCLE_BOUNDS_LOWER_BOUND_H
#define HYPERCIRCLE_BOUNDS_LOWER_BOUND_H

#include "bounds/equation.h"

/// @file
/// The lower bound for any equation, as doc/bound.md derives it. The functions are collective.

namespace hypercircle::internal
{
/// A residual, tested with the continuous functions of one degree more than the solution's, and the
/// function rho among them that approximates the error.
struct Correction
{
  /// Res(v).
  double tested_with(const std::vector<FEField> &v) const;

  std::vector<NodalResiduals> rows;
  std::vector<FEField> rho;
};

/// Integrates the residuals and computes a correction for each, by so many @p steps. Those whose
/// rows are not coupled share the patch problems.
std::vector<Correction> correct(const Patches &patches, const ResidualForms &residuals,
                                unsigned steps);

Bound bound_from_below(const Equation &equation, const Mesh &mesh, const Patches &patches,
                       const ScaledRows &rows, unsigned steps);
} // namespace hypercircle::internal

#endif
