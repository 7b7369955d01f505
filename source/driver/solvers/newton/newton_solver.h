#ifndef HYPERCIRCLE_DRIVER_SOLVERS_NEWTON_NEWTON_SOLVER_H
#define HYPERCIRCLE_DRIVER_SOLVERS_NEWTON_NEWTON_SOLVER_H

#include "driver/solvers/discretization/solver.h"
#include "driver/solvers/newton/law.h"

namespace hypercircle::models
{
template <int dim>
struct LinearSystem;

/// The element of a law's unknowns.
template <int dim>
dealii::hp::FECollection<dim> make_system(const dealii::Triangulation<dim> &mesh,
                                          const Law<dim> &law, const Discretization &choices);

/// Adds the Dirichlet values and the rollers. Collective.
template <int dim>
void constrain_to_supports(const dealii::Mapping<dim> &mapping, const Law<dim> &law,
                           LinearSystem<dim> &system);

/**
 * Solves any Law by Newton's method, with a line search on its energy. An obstacle is met by the
 * primal-dual active set method. Where nothing fixes the constant of a pressure, that has mean
 * zero.
 */
template <int dim>
class NewtonSolver : public Solver<dim>
{
public:
  NewtonSolver(dealii::Triangulation<dim> &mesh, const Law<dim> &law,
               const Discretization &choices);

  /// Counts the linear systems. Throws Error if the iteration does not converge.
  SolveReport solve(const typename Solver<dim>::Announce &announce) override;

  std::vector<std::string> component_names() const override;

private:
  using Solver<dim>::triangulation, Solver<dim>::discretization, Solver<dim>::communicator,
      Solver<dim>::mapping, Solver<dim>::dof_handler, Solver<dim>::owned, Solver<dim>::ghosted;

  /// Brings the solution to the boundary values, and leaves the constraints for changes of it.
  void constrain(LinearSystem<dim> &system);
  void assemble(LinearSystem<dim> &system, bool is_linear, bool with_matrix);
  /// The change of the solution that solves the system.
  DistributedVector direction(LinearSystem<dim> &system) const;
  /// Moves the solution nearly to the least energy along a direction.
  void search(LinearSystem<dim> &system, const DistributedVector &change);

  DistributedVector obstacle_at_nodes(const LinearSystem<dim> &system) const;
  /// Makes the rows of the nodes in contact ask for the height of the obstacle.
  void hold_contact(LinearSystem<dim> &system, const DistributedVector &heights) const;

  const Law<dim> &law;
  double diameter = 0.; ///< Of the box round the mesh.
  SolveReport report;
};
} // namespace hypercircle::models

#endif
