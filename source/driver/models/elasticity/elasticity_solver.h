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
/// incompressibility. The same matrix and multigrid give the dual solution of each quantity.
template <int dim>
class ElasticitySolver : public Solver<dim>
{
public:
  using Quantities = std::vector<NamedQuantity<ElasticQuantity<dim>>>;

  ElasticitySolver(dealii::Triangulation<dim> &mesh, const Elasticity<dim> &law,
                   const Discretization &choices, Quantities quantities = {});

  SolveReport solve(const typename Solver<dim>::Announce &announce) override
  {
    return solve(announce, true);
  }

  void finish_restoring() override
  {
    if (!quantities.empty())
      solve([](const char *) {}, false);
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
  const Quantities quantities;
};
} // namespace hypercircle::models

#endif
