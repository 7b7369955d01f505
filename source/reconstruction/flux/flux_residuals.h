#ifndef HYPERCIRCLE_RECONSTRUCTION_FLUX_FLUX_RESIDUALS_H
#define HYPERCIRCLE_RECONSTRUCTION_FLUX_FLUX_RESIDUALS_H

#include "integration/rules/column_data.h"
#include "patch/norms.h"
#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
/// What the residual's integration has found on a cell. Primes are as in CellValues.
struct CellSummary
{
  /// The norms on the reference cell of f' - c' u_h, and of its part that no divergence matches.
  double load = 0.;
  double remainder = 0.;
  /// @name On the whole cell
  /// @{
  double least_coefficient = 0.;
  double least_reaction = 0.; ///< Of c'.
  double least_determinant = 0.;
  double stretch_squared = 0.; ///< As in ShapeBounds.
  /// @}
  bool degenerate = false;   ///< If so, the extremes are those at the points.
  bool has_interior = false; ///< Otherwise its row of FluxColumn::interiors is zero.
};

/// The modes of the load that the patch problems take. The hats must be among them.
inline Space moment_space(const HdivSpace &space)
{
  return Space::modal(space.kind, std::max(space.degree, 1U));
}

/// What the terms of a bound need to know of the residual of one row.
struct FluxResiduals
{
  std::shared_ptr<const ColumnData> data;
  const CellRules &rules;
  const NeumannData &neumann;
  ZeroedVector<RoundedNorm> norms;
  ZeroedVector<CellSummary> cells;
  Boundary boundary; ///< The conditions of the problem, with the stiff faces of the patches.
};

/// One column of a FluxReconstruction: the discrete flux tau of a solution, and its residual. The
/// reconstruction uses up the large arrays, and keeps the FluxResiduals.
struct FluxColumn : FluxResiduals
{
  /// Integrates the residual with rules that serve for these spaces, and has them chosen if they
  /// are not yet. tau has the degree of the solution. Collective.
  FluxColumn(const std::shared_ptr<ColumnData> &given, const ByDegree<HdivSpace> &spaces);

  /// Reads the weights of a batch as they look through its symmetry, and returns the factors.
  Lanes gather_weights(const Batch &batch, LaneMatrix &weight) const;

  /// Room for the traces of the patches, and then the outward normal components of tau. A row is
  /// wide enough for sigma, which may take its place.
  CellData traces;
  CellData interiors; ///< The interior_modes of tau. Rows of zeros take no memory.
  CellData moments;   ///< The modes of f' - c' u_h + div tau.
  CellData weights;   ///< The inverse of the mean metric, and then the factor of the rounded norm.
};
} // namespace hypercircle::internal

#endif
