#ifndef HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_ELASTICITY_SOLVER_H
#define HYPERCIRCLE_DRIVER_MODELS_ELASTICITY_ELASTICITY_SOLVER_H

#include "driver/models/elasticity/elastic_law.h"
#include "driver/solvers/discretization/solver.h"

namespace hypercircle::models
{
template <int dim>
struct LinearSystem;
template <int dim>
class RigidModes;

/// Solves linear elasticity with Lagrange elements, by conjugate gradients with multigrid that
/// knows the rigid motions. A direct solver takes over where that stalls, as it does near
/// incompressibility. With a quantity, the same matrix and multigrid give its dual solution.
template <int dim>
class ElasticitySolver : public Solver<dim>
{
public:
  ElasticitySolver(dealii::Triangulation<dim> &mesh, const Elasticity<dim> &law,
                   const Discretization &choices, const ElasticQuantity<dim> *quantity = nullptr);

  SolveReport solve(const typename Solver<dim>::Announce &announce) override
  {
    return solve(announce, true);
  }

  void finish_restoring() override
  {
    if (quantity != nullptr)
      solve([](const char *) {}, false);
  }

  const DistributedVector *dual_vector() const override
  {
    return quantity == nullptr ? nullptr : &dual;
  }

  std::vector<std::string> component_names() const override
  {
    return std::vector<std::string>(dim, "solution");
  }

private:
  using Solver<dim>::discretization, Solver<dim>::communicator, Solver<dim>::mapping,
      Solver<dim>::dof_handler, Solver<dim>::owned;

  SolveReport solve(const typename Solver<dim>::Announce &announce, bool with_primal);

  /// The matrix is pinned where the body is free to move.
  RigidModes<dim> assemble(LinearSystem<dim> &system) const;

  const Elasticity<dim> &law;
  const ElasticQuantity<dim> *quantity;
  DistributedVector dual;
};
} // namespace hypercircle::models

#endif
