#include "models/discretization/linear_system.h"

#include <hypercircle/core/exceptions.h>

#include <Amesos.h>
#include <Epetra_LinearProblem.h>
#include <Teuchos_ParameterList.hpp>
#include <boost/io/ios_state.hpp>

#include <iostream>

namespace hypercircle::models
{
DistributedVector solve_directly(const dealii::TrilinosWrappers::SparseMatrix &matrix,
                                 const DistributedVector &load)
{
  DistributedVector solution(load);
  DistributedVector residual(load);
  // TrilinosWrappers::SolverDirect cannot give MUMPS the room that a saddle point needs.
  Epetra_LinearProblem problem(const_cast<Epetra_CrsMatrix *>(&matrix.trilinos_matrix()),
                               &solution.trilinos_vector(), &residual.trilinos_vector());
  Amesos factory;
  const std::unique_ptr<Amesos_BaseSolver> solver(
      factory.Create(factory.Query("Amesos_Mumps") ? "Amesos_Mumps" : "Amesos_Klu", problem));
  Teuchos::ParameterList settings;
  settings.set("MaxProcs", -3); // All of them.
  settings.sublist("mumps").set("ICNTL(14)", 200);
  solver->SetParameters(settings);
  // Amesos would print messages of its own.
  const boost::io::ios_iostate_saver saver(std::cerr);
  std::cerr.setstate(std::ios::failbit);
  const bool has_failed = solver->SymbolicFactorization() != 0 ||
                          solver->NumericFactorization() != 0 || solver->Solve() != 0;
  AssertThrow(!has_failed && matrix.residual(residual, solution, load) <= 1e-5 * load.l2_norm(),
              Error("The direct solver failed: the matrix is singular, or memory ran out. Check "
                    "that the Dirichlet boundary holds each part of the domain in place, and that "
                    "the mesh is not too coarse for a pressure."));
  return solution;
}
} // namespace hypercircle::models
