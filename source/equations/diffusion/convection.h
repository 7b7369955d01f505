#ifndef HYPERCIRCLE_EQUATIONS_DIFFUSION_CONVECTION_H
#define HYPERCIRCLE_EQUATIONS_DIFFUSION_CONVECTION_H

#include "equations/diffusion/scalar_terms.h"

namespace hypercircle::internal
{
/// How far the convection spoils the coercivity of the operator.
struct ConvectionStability
{
  /// Takes a bound on |b|, and whether the samples of b are smooth in all cells. Collective.
  ConvectionStability(const FluxResiduals &residuals, const Patches &patches, double speed,
                      bool is_smooth);

  Stability stability;
  bool is_solenoidal = true;
  std::vector<double>
      outflows; ///< At least |b . n| per reference area on the Neumann faces of each owned cell.
};

/// What the convection does to a bound.
struct ConvectionTerms
{
  /// It refers to the residuals and to their eta_K^2. Collective.
  ConvectionTerms(const FluxResiduals &residuals, const Patches &patches,
                  const std::vector<double> &eta_squared);

  /// What the load b . grad w adds to the bound of the residual, for a w with these energies on the
  /// cells. Collective.
  double of_misfit(const std::vector<double> &energies, double negligible) const;
  /// What the load b . grad w adds to the bound if w is continuous and b solenoidal. The load is
  /// then taken as -(w, b . grad v) + (w b . n, v). Collective.
  double by_parts(const DirichletTerm &lifting, double negligible) const;

  const FluxResiduals &residuals;
  const std::vector<double> &eta_squared;
  std::vector<double> speeds; ///< At least |b| on each owned cell.
  const ConvectionStability coercivity;

private:
  ConvectionStability examine(const Patches &patches);
  double increase(const ZeroedVector<CellTerms> &terms, double negligible) const;
};
} // namespace hypercircle::internal

#endif
