#ifndef HYPERCIRCLE_EQUATIONS_STOKES_FLOW_H
#define HYPERCIRCLE_EQUATIONS_STOKES_FLOW_H

#include "bounds/interval/integrals.h"
#include "equations/elasticity/deformation.h"

namespace hypercircle::internal
{
/// The residual of the momentum of a velocity with a pressure. Its misfit takes away the divergence
/// too. All members are collective.
class Flow : public Deformation
{
public:
  /// The arguments are those of the base class.
  Flow(std::shared_ptr<const Body> shared, const ScaledRows &rows, unsigned flux_degree,
       const RuleDemands &demands, const ScaledRows *test);

  /// Also refuses a closed region whose inflow does not balance.
  void check_loads() const override;
  Findings findings() const override;
  Misfit misfit(const std::vector<FluxResiduals> &rows, const Patches &patches,
                const std::vector<double> &eta_squared, double negligible) const override;
  /// Includes the work of the pressure.
  Integrals tested_loads() const override;

private:
  const ScaledRows &scaled_rows;
  const Integrals wall_flows; ///< Out of each cell, through the Dirichlet and the slip faces.
};

/// A lower bound of the error of the velocity, for a Flow that is made for an upper bound.
Bound bound_flow_from_below(const FluxReconstruction &reconstruction,
                            const ResidualForms &residuals);
} // namespace hypercircle::internal

#endif
