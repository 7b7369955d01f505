#ifndef HYPERCIRCLE_EQUILIBRATION_DIRICHLET_LIFTING_H
#define HYPERCIRCLE_EQUILIBRATION_DIRICHLET_LIFTING_H

#include "patch/patches.h"
#include "patch/problem.h"

namespace hypercircle::internal
{
/**
 * The energy of a continuous function w that equals u_D - u_h on the Dirichlet boundary.
 *
 * It is a transfinite interpolant. The hats carry the values at vertices. What is left on an edge,
 * and then on a face, is extended into the cells by a Lifter.
 */
struct DirichletLifting
{
  /// Collective. The energy on a cell need not be resolved far below @p indicators_squared.
  DirichletLifting(const Mesh &mesh, const Problem &problem, const Patches &patches,
                   const std::vector<double> &indicators_squared);

  std::vector<double> energies; ///< |||w|||^2 on each owned cell.
  std::string doubt;            ///< Why there is no such w, or empty.
};
} // namespace hypercircle::internal

#endif
