#ifndef HYPERCIRCLE_BOUNDS_UPPER_BOUND_H
#define HYPERCIRCLE_BOUNDS_UPPER_BOUND_H

#include "bounds/equation.h"
#include "bounds/upper_terms.h"

/// @file
/// The upper bound for any equation, as doc/bound.md derives it. The mesh must have its boundary
/// edges. The functions are collective.

namespace hypercircle::internal
{
/// Integrates the residuals and reconstructs a flux for each. Those whose rows are not coupled
/// share the patch problems.
std::vector<EquilibratedRows> equilibrate(const FluxReconstruction &reconstruction,
                                          const ResidualForms &residuals);

/// The upper bound for one residual, with the parts that an interval needs of it.
struct UpperBound
{
  Bound bound;
  double eta = 0.;       ///< The part of Bound::residual that the local terms make.
  double flux_size = 0.; ///< LocalTerms::flux_size.
  MetricChange metric;   ///< By how much the true cells change the energy of the solution.
  std::vector<double> defect_loads; ///< Defect::loads.
  std::vector<double> multipliers;  ///< LocalTerms::multipliers.
  Misfit misfit;                    ///< Without its energies.
};

/// Unless it is taken @p with_misfit, the result bounds the residual alone.
UpperBound bound_from_above(const Patches &patches, const ResidualForm &residual,
                            const UpperTerms &terms, bool with_misfit = true);

/// The upper bound for all rows of an equation, with the equilibrated flux of each row.
std::pair<Bound, std::vector<ReconstructedFlux>>
bound_from_above(const Equation &equation, const FluxReconstruction &reconstruction,
                 const ScaledRows &rows);
} // namespace hypercircle::internal

#endif
