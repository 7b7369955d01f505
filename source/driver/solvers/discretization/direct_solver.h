#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DIRECT_SOLVER_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DIRECT_SOLVER_H

#include "driver/solvers/discretization/solver.h"

#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <Epetra_LinearProblem.h>

class Amesos_BaseSolver;

namespace hypercircle::models
{
/// A sparse factorisation, which minds neither a saddle point nor a material that is nearly
/// incompressible. It uses MUMPS if Trilinos has that. All members are collective.
class DirectSolver
{
public:
  /// It refers to the matrix. If that is singular, the failure gives this cause.
  DirectSolver(const dealii::TrilinosWrappers::SparseMatrix &matrix, std::string why_singular);
  ~DirectSolver();

  /// Fails if rounding decides the result, as it does where it hides a singular matrix.
  DistributedVector solve(const DistributedVector &load) const;

  /// The same without that check, for a preconditioner.
  void vmult(DistributedVector &solution, const DistributedVector &load) const;

private:
  /// Fails with the cause, unless a step of Amesos has returned zero.
  void check(int status) const;

  const dealii::TrilinosWrappers::SparseMatrix &matrix;
  const std::string why_singular;
  mutable Epetra_LinearProblem problem;
  std::unique_ptr<Amesos_BaseSolver> solver;
};
} // namespace hypercircle::models

#endif
