#ifndef HYPERCIRCLE_EQUATIONS_DIFFUSION_SCALAR_TERMS_H
#define HYPERCIRCLE_EQUATIONS_DIFFUSION_SCALAR_TERMS_H

#include "bounds/terms/terms.h"
#include "bounds/upper_terms.h"

namespace hypercircle::internal
{
/// The terms of the upper bound for one scalar row. They refer to the arguments.
class ScalarTerms : public UpperTerms
{
public:
  ScalarTerms(const FluxReconstruction &reconstruction, const FluxResiduals &residuals,
              const ReconstructedFlux &flux);

  LocalTerms local_terms() const override;
  Defect defect(double negligible) const override;
  Misfit misfit(const std::vector<double> &eta_squared, double negligible) const override;
  Findings findings() const override;
  std::array<double, 2> combined_with(const UpperTerms &other,
                                      const std::array<double, 2> &weights) const override;

  const FluxReconstruction &reconstruction;
  const FluxResiduals &residuals;
  const ReconstructedFlux &flux;
  const ZeroedVector<CellTerms> cells;

private:
  /// At least |a^(-1/2) sigma|.
  const double flux_size;
};

/// A w with w (mean of v on the reference cell)^2 <= |||v|||^2 on the cell, from its reaction and
/// its Robin faces.
inline double mean_weight(const FluxResiduals &residuals, const unsigned cell)
{
  const CellSummary &summary = residuals.cells[cell];
  double robin = 0.;
  for (unsigned face = 0;
       residuals.neumann.has_robin_faces && face < residuals.rules.mesh.kind.n_faces(); ++face)
    robin = std::max(robin, residuals.neumann.least_robin(cell, face));
  return summary.least_reaction +
         (robin == 0. ? 0.
                      : 1. / (1. / robin + CellKind::mean_constant * CellKind::mean_constant *
                                               gradient_constant(summary)));
}

/**
 * A constant C such that the sum of terms[K].defect times the mean of v on the reference cell of K
 * is at most C |||v|||, for all v that vanish on the Dirichlet boundary. Collective.
 *
 * Cheap constants come first. If they exceed @p negligible, the defect is lifted to a flux, which
 * costs a scalar solve with one unknown for each cell. Where neither a Dirichlet face nor
 * mean_weight() fixes the solution, the defects are taken to sum to zero; check_compatibility()
 * tests that.
 */
double defect_term(const FluxResiduals &residuals, const ZeroedVector<CellTerms> &terms,
                   double negligible);

/// A constant C with |v| <= C |||v||| in L2, by Friedrichs' inequality on a box round the domain.
/// It is infinite unless all the boundary is Dirichlet. Collective.
double friedrichs_constant(const FluxResiduals &residuals);

/// As defect_term(), for the quadrature errors of the defects, whose signs are not known.
double unknown_defect_term(const FluxResiduals &residuals, const ZeroedVector<CellTerms> &terms,
                           double negligible);
} // namespace hypercircle::internal

#endif
