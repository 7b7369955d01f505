#ifndef HYPERCIRCLE_MODELS_DIFFUSION_SOLVER_H
#define HYPERCIRCLE_MODELS_DIFFUSION_SOLVER_H

#include <hypercircle/core/diffusion.h>
#include <hypercircle/core/solution.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/trilinos_vector.h>

namespace hypercircle::models
{
struct Discretization
{
  unsigned degree = 1;
  unsigned mapping_degree = 1;
  double solver_tolerance = 1e-12;
};

struct SolveReport
{
  double assemble_seconds = 0.;
  double solve_seconds = 0.;
  unsigned iterations = 0;
};

/// Solves a Diffusion problem with FE_Q, by conjugate gradients with algebraic multigrid. Where
/// nothing fixes the constant, the solution has mean zero. All members are collective.
template <int dim>
class DiffusionSolver
{
public:
  using Vector = dealii::TrilinosWrappers::MPI::Vector;

  DiffusionSolver(dealii::parallel::distributed::Triangulation<dim> &triangulation,
                  const Diffusion<dim> &problem, Discretization discretization);

  /// Starts from the solution that refine() has carried over, or from zero.
  SolveReport solve(const std::function<void(const char *)> &announce_phase = [](const char *) {});

  /// Takes the solution from the values on each owned cell, in place of a solve.
  void
  restore(const std::function<void(const typename dealii::DoFHandler<dim>::active_cell_iterator &,
                                   dealii::Vector<double> &)> &values_on);

  /// Refines the marked cells.
  void refine();

  Solution<dim> solution() const { return {*mapping, dof_handler, ghosted}; }
  const Vector &vector() const { return ghosted; }

  /// (f, u_h) + (g, u_h), if the Dirichlet value is zero.
  double work() const { return load_times_solution; }

private:
  struct System;

  void distribute_dofs();
  void make_constraints();
  void assemble(System &system) const;
  void remove_mean(System &system) const;

  dealii::parallel::distributed::Triangulation<dim> &triangulation;
  const Diffusion<dim> &problem;
  const Discretization discretization;
  MPI_Comm communicator;
  std::unique_ptr<dealii::Mapping<dim>> mapping;
  dealii::DoFHandler<dim> dof_handler;
  dealii::IndexSet relevant; ///< The DoFs that the constraints cover.
  dealii::AffineConstraints<double> constraints;
  Vector owned;
  Vector ghosted;
  double load_times_solution = 0.;
};
} // namespace hypercircle::models

#endif
