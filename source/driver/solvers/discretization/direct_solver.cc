#include "driver/solvers/discretization/direct_solver.h"

#include <hypercircle/core/exceptions.h>

#include <Amesos.h>
#include <Teuchos_ParameterList.hpp>
#include <boost/io/ios_state.hpp>
#ifdef HAVE_AMESOS_MUMPS
#include <Amesos_Mumps.h>
#endif

#include <iostream>

namespace hypercircle::models
{
namespace
{
/// Runs a step of Amesos, which would print messages of its own.
int quietly(const std::function<int()> &step)
{
  const boost::io::ios_iostate_saver saver(std::cerr);
  std::cerr.setstate(std::ios::failbit);
  return step();
}
} // namespace

// TrilinosWrappers::SolverDirect cannot give MUMPS the room that a saddle point needs.
DirectSolver::DirectSolver(const dealii::TrilinosWrappers::SparseMatrix &matrix,
                           std::string why_singular)
    : matrix(matrix), why_singular(std::move(why_singular))
{
  problem.SetOperator(const_cast<Epetra_CrsMatrix *>(&matrix.trilinos_matrix()));
  Amesos factory;
  solver.reset(
      factory.Create(factory.Query("Amesos_Mumps") ? "Amesos_Mumps" : "Amesos_Klu", problem));
  Teuchos::ParameterList settings;
  settings.set("MaxProcs", -3); // All of them.
  settings.sublist("mumps").set("ICNTL(14)", 200);
  solver->SetParameters(settings);
  check(quietly([&] { return solver->SymbolicFactorization(); }));
  check(quietly([&] { return solver->NumericFactorization(); }));
}

DirectSolver::~DirectSolver() = default;

void DirectSolver::check(int status) const
{
  if (dealii::Utilities::MPI::max(std::abs(status), matrix.get_mpi_communicator()) == 0)
    return;
  // KLU fails only on a singular matrix, or for want of memory.
  bool is_singular =
      status == StructurallySingularMatrixError || status == NumericallySingularMatrixError;
  bool lacks_memory = !is_singular;
#ifdef HAVE_AMESOS_MUMPS
  // These are the codes of the MUMPS manual.
  status = dynamic_cast<Amesos_Mumps &>(*solver).GetINFOG()[0];
  is_singular = status == -6 || status == -10;
  lacks_memory = status == -5 || status == -7 || status == -13 || status == -19;
  AssertThrow(status != -8 && status != -9,
              Error("The direct solver ran out of the room that it had set aside for pivoting. "
                    "Choose units in which the material constants are nearer to 1."));
#endif
  AssertThrow(!is_singular, Error("The matrix is singular. " + why_singular));
  AssertThrow(!lacks_memory,
              Error("The direct solver ran out of memory, with " + std::to_string(matrix.m()) +
                    " unknowns. Lower Adaptivity/Max dofs, or use more machines."));
  AssertThrow(false,
              Error("The direct solver failed with the code " + std::to_string(status) + "."));
}

void DirectSolver::vmult(DistributedVector &solution, const DistributedVector &load) const
{
  DistributedVector copy(load);
  problem.SetLHS(&solution.trilinos_vector());
  problem.SetRHS(&copy.trilinos_vector());
  check(quietly([&] { return solver->Solve(); }));
}

DistributedVector DirectSolver::solve(const DistributedVector &load) const
{
  DistributedVector solution(load);
  DistributedVector residual(load);
  vmult(solution, load);
  if (matrix.residual(residual, solution, load) <= 1e-5 * load.l2_norm())
    return solution;

  // A slender body leaves a great residual too, but that changes its solution little.
  DistributedVector change(load);
  vmult(change, residual);
  AssertThrow(change.l2_norm() <= 1e-2 * solution.l2_norm(),
              Error("The matrix is singular up to rounding. " + why_singular));
  return solution;
}
} // namespace hypercircle::models
