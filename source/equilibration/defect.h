#ifndef HYPERCIRCLE_EQUILIBRATION_DEFECT_H
#define HYPERCIRCLE_EQUILIBRATION_DEFECT_H

#include "equilibration/cell_terms.h"

namespace hypercircle::internal
{
/**
 * A constant C with  sum over K of terms[K].defect * (mean of v on the reference cell of K) <= C
 * |||v||| for all v that vanish on the Dirichlet boundary. Collective.
 *
 * Cheap constants come first. If they exceed @p negligible, the defect is lifted to a flux, which
 * costs a scalar solve with one unknown for each cell. Where neither a Dirichlet face nor a
 * reaction fixes the solution, the defects are taken to sum to zero; check_compatibility() tests
 * that.
 */
double defect_term(const FluxResiduals &residuals, const ZeroedVector<CellTerms> &terms,
                   double negligible);

/// The same for the unknown defects, of which only the sizes are known.
double unknown_defect_term(const FluxResiduals &residuals, const ZeroedVector<CellTerms> &terms,
                           double negligible);
} // namespace hypercircle::internal

#endif
