#ifndef HYPERCIRCLE_MODELS_DIFFUSION_SOLVER_H
#define HYPERCIRCLE_MODELS_DIFFUSION_SOLVER_H

#include "models/discretization.h"
#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/solution.h>

#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/trilinos_vector.h>

namespace hypercircle::models
{
struct SolveReport
{
  double assemble_seconds = 0.;
  double solve_seconds = 0.;
  unsigned iterations = 0;
};

/// Solves a Diffusion problem on a distributed or shared triangulation, by conjugate gradients with
/// algebraic multigrid. Where nothing fixes the constant, the solution has mean zero. All members
/// are collective.
template <int dim>
class DiffusionSolver
{
public:
  using Vector = dealii::TrilinosWrappers::MPI::Vector;

  DiffusionSolver(dealii::Triangulation<dim> &triangulation, const Diffusion<dim> &problem,
                  const Discretization &discretization);

  /// Starts from the solution that refine() has carried over, or from zero.
  SolveReport solve(const std::function<void(const char *)> &announce_phase = [](const char *) {});

  /// Takes the solution from the values on each owned cell, in place of a solve.
  void
  restore(const std::function<void(const typename dealii::DoFHandler<dim>::active_cell_iterator &,
                                   dealii::Vector<double> &)> &values_on);

  /// Refines the marked cells of a distributed triangulation.
  void refine();

  /// That of Raviart and Thomas is the broken flux, followed by u.
  Solution<dim> solution() const
  {
    return {*mapping, is_mixed() ? mixed_dofs : dof_handler, vector()};
  }
  const Vector &vector() const { return is_mixed() ? mixed : ghosted; }
  /// The unknowns of the linear system, which restore() takes.
  const dealii::DoFHandler<dim> &system_dofs() const { return dof_handler; }
  const Vector &system_vector() const { return ghosted; }
  dealii::types::global_dof_index n_dofs() const
  {
    return dof_handler.n_dofs() + (is_mixed() ? triangulation.n_global_active_cells() : 0);
  }
  /// (f, u_h) + (g, u_h), if the Dirichlet value is zero.
  double work() const { return load_times_solution; }

private:
  struct System;

  bool is_mixed() const { return discretization.family == Family::raviart_thomas; }
  void distribute_dofs();
  void make_constraints();
  void assemble(System &system) const;
  void remove_mean(System &system) const;
  /// Makes the solution from the owned unknowns.
  void publish();

  dealii::Triangulation<dim> &triangulation;
  const Diffusion<dim> &problem;
  const Discretization discretization;
  MPI_Comm communicator;
  std::unique_ptr<dealii::Mapping<dim>> mapping;
  dealii::DoFHandler<dim> dof_handler;
  dealii::IndexSet relevant; ///< The DoFs that the constraints cover.
  dealii::AffineConstraints<double> constraints;
  Vector owned;
  Vector ghosted;
  dealii::DoFHandler<dim> mixed_dofs;
  Vector mixed;
  double load_times_solution = 0.;
};
} // namespace hypercircle::models

#endif
