#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ITERATION_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ITERATION_H

#include "driver/solvers/discretization/degree_multigrid.h"

namespace hypercircle::models
{
/// How iterate() solves.
struct Iteration
{
  double tolerance;
  bool is_symmetric;        ///< Otherwise GMRES takes the place of conjugate gradients.
  unsigned patience;        ///< After so many steps a direct solver takes over.
  std::string why_singular; ///< As for DirectSolver.
};

/// Solves a system from the given unknowns on, and returns the steps. Unless the load is zero, it
/// asks for the preconditioner. Collective.
template <int dim>
unsigned iterate(const LinearSystem<dim> &system,
                 const std::function<const DegreeMultigrid<dim> &()> &multigrid,
                 const Iteration &method, DistributedVector &unknowns);
} // namespace hypercircle::models

#endif
