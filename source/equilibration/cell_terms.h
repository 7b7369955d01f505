#ifndef HYPERCIRCLE_EQUILIBRATION_CELL_TERMS_H
#define HYPERCIRCLE_EQUILIBRATION_CELL_TERMS_H

#include "reconstruction/flux/flux_reconstruction.h"

namespace hypercircle::internal
{
/// L_K, with |reference gradient of v|^2 <= L_K |a^(1/2) grad v|^2.
inline double gradient_constant(const CellSummary &cell)
{
  return cell.stretch_squared / (cell.least_determinant * cell.least_coefficient);
}

/// One cell's terms of the upper bound. The first four act on the gradient of the error.
struct CellTerms
{
  /// eta_K^2.
  double squared() const
  {
    const double gradient = flux + oscillation + neumann + integration;
    return gradient * gradient + reaction * reaction;
  }

  double flux = 0.;
  double oscillation = 0.;
  double neumann = 0.;
  double integration = 0.;
  double reaction = 0.;
  double defect = 0.;         ///< The integral of the residual, unless the reaction term covers it.
  double unknown_defect = 0.; ///< By how much the integration may have missed that.
};

/// Of the owned cells. Collective.
ZeroedVector<CellTerms> cell_terms(const FluxReconstruction &reconstruction,
                                   FluxResiduals &residuals, const ReconstructedFlux &flux);
} // namespace hypercircle::internal

#endif
