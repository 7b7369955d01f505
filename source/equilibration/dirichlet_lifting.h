#ifndef HYPERCIRCLE_EQUILIBRATION_DIRICHLET_LIFTING_H
#define HYPERCIRCLE_EQUILIBRATION_DIRICHLET_LIFTING_H

#include "integration/rules/cell_rules.h"
#include "patch/patches.h"

namespace hypercircle::internal
{
/**
 * The energy of a continuous function w that equals u_D - u_h on the Dirichlet boundary.
 *
 * It is a transfinite interpolant. The hats carry the values at vertices. What is left on an edge,
 * and then on a face, is extended into the cells: by a Lifter as far as a polynomial holds it, and
 * the remainder by a function whose energy follows from the remainder's norms.
 */
struct DirichletTerm
{
  std::vector<double> energies; ///< At least |||w|||^2 on each owned cell.
  std::string failure;          ///< Why there is no such w, or empty.
  bool continuity_is_sampled = false;
};

/// Collective. The energy on a cell need not be resolved far below @p indicators_squared.
DirichletTerm dirichlet_term(const CellRules &rules, const Patches &patches,
                             const std::vector<double> &indicators_squared);
} // namespace hypercircle::internal

#endif
