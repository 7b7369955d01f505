#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DEGREE_MULTIGRID_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DEGREE_MULTIGRID_H

#include "driver/solvers/discretization/direct_solver.h"
#include "driver/solvers/discretization/node_lines.h"

#include <deal.II/lac/precondition.h>
#include <deal.II/lac/trilinos_precondition.h>

namespace hypercircle::models
{
/**
 * A V-cycle for a Lagrange element. Each level halves the highest degree and is smoothed by
 * Chebyshev's iteration; degree 1 is left to algebraic multigrid. That alone would need more steps
 * the higher the degree is. Below a discontinuous element comes the continuous one of its degree.
 *
 * On stretched cells the smoother solves on NodeLines. Algebraic multigrid aggregates by distance
 * there, and a direct solver corrects the functions that are constant on each line, which its
 * aggregates miss. All members are collective.
 */
template <int dim>
class DegreeMultigrid
{
public:
  /// Gives the functions on which the operator of a system nearly vanishes.
  using Modes = std::function<std::vector<DistributedVector>(const LinearSystem<dim> &)>;

  /// @p assemble fills a system of lower degree on the same mesh. A scalar needs no @p modes.
  DegreeMultigrid(const LinearSystem<dim> &system,
                  const std::function<void(LinearSystem<dim> &)> &assemble,
                  const Modes &modes = {});

  void vmult(DistributedVector &result, const DistributedVector &residual) const;

  const bool is_stretched; ///< As in NodeLines.

private:
  using Matrix = dealii::TrilinosWrappers::SparseMatrix;
  using Relaxation = dealii::TrilinosWrappers::PreconditionBase;

  void initialize_algebraic(const std::vector<DistributedVector> &modes,
                            const NodeLines<dim> *lines);
  void initialize_smoother(const NodeLines<dim> *lines);
  /// Adds the correction from the next level, or from the constants on the lines.
  void correct(DistributedVector &result, const DistributedVector &residual) const;
  void distribute_coarse_dofs(unsigned cap);
  void make_prolongation();

  const LinearSystem<dim> &system;
  std::vector<double> null_space, coordinates; ///< The next refers to them.
  dealii::TrilinosWrappers::PreconditionAMG algebraic;
  Matrix of_lines; ///< Their blocks for the smoother, or the matrix of their constants.
  std::optional<DirectSolver> line_solver;
  dealii::PreconditionChebyshev<Matrix, DistributedVector, Relaxation> smoother;
  dealii::DoFHandler<dim> coarse_dofs;
  std::optional<LinearSystem<dim>> coarse;
  std::unique_ptr<DegreeMultigrid> next;
  Matrix prolongation;
  mutable DistributedVector defect, coarse_defect, correction;
};
} // namespace hypercircle::models

#endif
