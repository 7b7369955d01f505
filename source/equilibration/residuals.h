#ifndef HYPERCIRCLE_EQUILIBRATION_RESIDUALS_H
#define HYPERCIRCLE_EQUILIBRATION_RESIDUALS_H

#include "integration/cell_rules.h"
#include "patch/norms.h"
#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
/// What the bound needs to know of one cell. Primes are as in CellValues.
struct CellConstants
{
  /// With R the part of f' - c' u_h that the divergence cannot match: R's norm on the reference
  /// cell, and the C in (R, v) <= C |R| |a^(1/2) grad v| for any R of mean zero.
  double remainder = 0.;
  double poincare = 0.;

  /// The C in |reference gradient of v|^2 <= C |a^(1/2) grad v|^2.
  double resistance = 0.;

  /// The C in |v on the reference cell|^2 <= C |v|^2.
  double friedrichs_weight = 0.;

  double least_coefficient = 0.;
  double least_reaction = 0.; ///< Of c'.
  double load = 0.;           ///< The norm of f' - c' u_h.
  double variation = 1.;      ///< The greatest det J at the points, over the least.
  bool degenerate = false;    ///< If so, the constants above are not proven.
};

/// The first step of equilibration: the discrete flux tau and its residual on each owned cell.
struct Residuals
{
  /// tau has the degree of the solution. All is stored in the given degrees, which are those of the
  /// rules. Collective.
  Residuals(CellRules &rules, const ByDegree<HdivSpace> &spaces, const Degrees &degrees);

  /// Reads the weights of a batch, and returns the factors.
  Lanes gather_weights(const Batch &batch, LaneMatrix &weight) const;

  const Mesh &mesh;
  CellData flux;    ///< tau.
  CellData traces;  ///< The outward normal components of tau.
  CellData moments; ///< The modes of f' - c' u_h + div tau, up to one more than the space's degree.
  CellData weights; ///< The inverse of the mean metric, and then the factor of the rounded norm.
  ZeroedVector<RoundedNorm> norms;
  ZeroedVector<CellConstants> constants;
};

} // namespace hypercircle::internal

#endif
