#ifndef HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_DIFFUSION_SOLVER_H
#define HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_DIFFUSION_SOLVER_H

#include "driver/solvers/discretization/solver.h"
#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/quantity.h>

namespace hypercircle::models
{
template <int dim>
struct LinearSystem;

/// Solves a Diffusion problem by conjugate gradients with multigrid. If it is not symmetric, the
/// multigrid of its symmetric part serves GMRES, and a direct solver takes over where that stalls.
/// On a body on which nothing fixes the constant, the solution has mean zero. The
/// same matrix and multigrid give the dual solution of each quantity.
template <int dim>
class DiffusionSolver : public Solver<dim>
{
public:
  using Quantities = std::vector<NamedQuantity<Quantity<dim>>>;

  DiffusionSolver(dealii::Triangulation<dim> &mesh, const Diffusion<dim> &problem,
                  const Discretization &choices, Quantities quantities = {});

  SolveReport solve(const typename Solver<dim>::Announce &announce) override;

  void finish_restoring() override;

  /// That of Raviart and Thomas is the broken flux, followed by u.
  Solution<dim> solution() const override
  {
    return {*mapping, is_mixed() ? mixed_dofs : dof_handler, vector()};
  }
  const DistributedVector &vector() const override { return is_mixed() ? mixed : ghosted; }
  dealii::types::global_dof_index n_dofs() const override
  {
    return dof_handler.n_dofs() + (is_mixed() ? triangulation.n_global_active_cells() : 0);
  }
  std::vector<std::string> component_names() const override
  {
    std::vector<std::string> names(is_mixed() ? dim : 0, "flux");
    names.emplace_back("solution");
    return names;
  }

private:
  using Solver<dim>::triangulation, Solver<dim>::discretization, Solver<dim>::communicator,
      Solver<dim>::mapping, Solver<dim>::dof_handler, Solver<dim>::owned, Solver<dim>::ghosted;

  struct Preconditioner;

  bool is_symmetric() const
  {
    return problem.convection.is_zero() && (discretization.family != Family::discontinuous ||
                                            problem.interior_penalty == InteriorPenalty::symmetric);
  }
  bool is_mixed() const { return discretization.family == Family::raviart_thomas; }
  /// The matrix is pinned on the bodies on which nothing fixes the constant.
  void assemble(const Diffusion<dim> &data, LinearSystem<dim> &system) const;
  /// Builds the preconditioner on first use.
  unsigned iterate(const LinearSystem<dim> &system, Preconditioner &preconditioner,
                   DistributedVector &unknowns) const;
  /// Refuses a quantity that depends on a constant which nothing fixes. The system has its load.
  void balance_weights(const Quantity<dim> &quantity, LinearSystem<dim> &system) const;
  /// Overwrites the load.
  void solve_duals(LinearSystem<dim> &system, Preconditioner &preconditioner);
  void publish() override;

  const Diffusion<dim> &problem;
  const Quantities quantities;
  dealii::DoFHandler<dim> mixed_dofs;
  DistributedVector mixed;
};
} // namespace hypercircle::models

#endif
