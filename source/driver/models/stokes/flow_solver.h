#ifndef HYPERCIRCLE_DRIVER_MODELS_STOKES_FLOW_SOLVER_H
#define HYPERCIRCLE_DRIVER_MODELS_STOKES_FLOW_SOLVER_H

#include "driver/models/elasticity/elastic_law.h"
#include "driver/solvers/discretization/solver.h"

#include <hypercircle/core/stokes.h>

namespace hypercircle::models
{
/// What a run of Stokes' equations is to compute.
template <int dim>
struct FlowJob
{
  Stokes<dim> problem;
  /// The equations of the velocity without the pressure, which are those of a solid.
  std::shared_ptr<const Elasticity<dim>> viscous_law;
  bool has_discontinuous_pressure = false;
  std::vector<NamedQuantity<FlowQuantity<dim>>> quantities{};
};

/// Solves Stokes' equations with Lagrange elements for the velocity, and the dual problem of each
/// quantity. In a closed body the pressure has mean zero. It refers to the job.
template <int dim>
class FlowSolver : public Solver<dim>
{
public:
  FlowSolver(dealii::Triangulation<dim> &mesh, const FlowJob<dim> &job,
             const Discretization &choices);

  SolveReport solve(const typename Solver<dim>::Announce &announce) override
  {
    return solve(announce, true);
  }
  void finish_restoring() override
  {
    if (!job.quantities.empty())
      solve([](const char *) {}, false);
  }

  std::vector<std::string> component_names() const override
  {
    std::vector<std::string> names(dim, "solution");
    names.emplace_back("pressure");
    return names;
  }

private:
  using Solver<dim>::discretization, Solver<dim>::communicator, Solver<dim>::mapping,
      Solver<dim>::dof_handler, Solver<dim>::owned;

  SolveReport solve(const typename Solver<dim>::Announce &announce, bool with_primal);

  const FlowJob<dim> &job;
};
} // namespace hypercircle::models

#endif
