#ifndef HYPERCIRCLE_DRIVER_MODELS_STOKES_FLOW_SYSTEM_H
#define HYPERCIRCLE_DRIVER_MODELS_STOKES_FLOW_SYSTEM_H

#include "driver/models/elasticity/rigid_modes.h"
#include "driver/models/stokes/flow_solver.h"
#include "driver/solvers/discretization/degree_multigrid.h"

namespace hypercircle::models
{
/**
 * The saddle point system of Stokes' equations, which flexible GMRES solves. The preconditioner is
 * block triangular. It has one V-cycle of DegreeMultigrid for the velocity, and the mass matrix
 * over twice the viscosity for the Schur complement. A direct solver takes small systems, and those
 * on which the iteration stalls, as it does in long channels. All members are collective.
 */
template <int dim>
class FlowSystem
{
public:
  /// Assembles the matrices and the load. It refers to the arguments.
  FlowSystem(const dealii::Mapping<dim> &mapping, const dealii::DoFHandler<dim> &dof_handler,
             const FlowJob<dim> &job, const Discretization &discretization);

  /// Refuses forces that do not balance, on a body that is free to move.
  void check_forces() const { motions.check_balance(); }
  /// Whether the interpolated Dirichlet values of some closed body are far from balanced.
  bool has_large_net_flow() const;

  /// Solves for the load of `whole`, from the given unknowns on, and returns the steps. It first
  /// takes from the load what no solution can meet.
  unsigned solve(DistributedVector &unknowns);

  LinearSystem<dim> whole;

private:
  /// The unknowns of the velocity or of the pressure, with the system of the preconditioner.
  struct Block
  {
    Block(const dealii::DoFHandler<dim> &whole, const dealii::hp::FECollection<dim> &element,
          unsigned first_component);

    DistributedVector part_of(const DistributedVector &all) const;
    void put(const DistributedVector &part, DistributedVector &all) const;

    dealii::DoFHandler<dim> dofs;
    std::optional<LinearSystem<dim>> system;
    std::vector<unsigned> rows; ///< For each owned row, its place among those of the whole.
  };

  /// Assembles the viscous terms in any degree, and pins the motions that nothing holds.
  RigidModes<dim> assemble_viscous(LinearSystem<dim> &system) const;
  void assemble_mass();
  void remove_free_motions(DistributedVector &vector) const;

  void precondition(DistributedVector &result, const DistributedVector &residual) const;
  /// Returns the steps, unless the iteration has stalled.
  std::optional<unsigned> iterate(DistributedVector &unknowns);

  const dealii::Mapping<dim> &mapping;
  const FlowJob<dim> &job;
  const Discretization &discretization;
  Block velocity, pressure;
  const RigidModes<dim> motions;
  std::vector<bool> is_closed; ///< For each body, whether it has no Neumann face.

  /// @name They are made on first use.
  /// @{
  std::optional<DegreeMultigrid<dim>> multigrid;
  dealii::TrilinosWrappers::PreconditionJacobi
      jacobi; ///< Preconditions the pressure's mass matrix.
  std::optional<DirectSolver> direct;
  /// @}
};
} // namespace hypercircle::models

#endif
