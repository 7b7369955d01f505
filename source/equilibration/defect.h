#ifndef HYPERCIRCLE_EQUILIBRATION_DEFECT_H
#define HYPERCIRCLE_EQUILIBRATION_DEFECT_H

#include "equilibration/residuals.h"

namespace hypercircle::internal
{
/**
 * A constant C with  sum over K of defects[K] * (mean of v on the reference cell of K) <= C |||v|||
 * for all v that vanish on the Dirichlet boundary. Collective.
 *
 * Cheap constants come first. If they exceed @p negligible, the defect is lifted to a flux, which
 * costs a scalar solve with one unknown for each cell. Where neither a Dirichlet face nor a
 * reaction fixes the solution, the defects are taken to sum to zero; check_compatibility() tests
 * that.
 */
double bound_defect(const Mesh &mesh, const ZeroedVector<CellConstants> &constants,
                    std::vector<double> defects, double negligible);

/// The same for defects of which only bounds on their sizes are known.
double bound_unknown_defect(const Mesh &mesh, const ZeroedVector<CellConstants> &constants,
                            std::vector<double> sizes, double negligible);
} // namespace hypercircle::internal

#endif
