#include "driver/solvers/discretization/iteration.h"

#include "driver/solvers/discretization/difference_form.h"
#include "driver/solvers/discretization/direct_solver.h"

#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/solver_gmres.h>

namespace hypercircle::models
{
using namespace dealii;

namespace
{
/// For each row, how far its diagonal entry lies above 1e5 times the least, or else 1.
template <int dim>
DistributedVector excess_stiffness(const LinearSystem<dim> &system)
{
  DistributedVector excess(system.load);
  double least = std::numeric_limits<double>::max();
  double *entry = excess.begin();
  for (const auto index : system.dof_handler.locally_owned_dofs())
  {
    *entry = system.constraints.is_constrained(index) ? 0. : system.matrix.diag_element(index);
    least = *entry > 0. ? std::min(least, *entry) : least;
    ++entry;
  }
  least = Utilities::MPI::min(least, system.communicator);
  for (double &value : excess)
    value = std::max(1., value / least / 1e5);
  return excess;
}

/// Returns whether the iteration has converged. The flexible form of GMRES does not mind the
/// rounding of the preconditioner, which is large for a floating conductor.
template <typename Matrix, typename Preconditioner>
bool run(const bool is_symmetric, SolverControl &control, const Matrix &matrix,
         const Preconditioner &preconditioner, const DistributedVector &load,
         DistributedVector &unknowns)
{
  using Gmres = SolverFGMRES<DistributedVector>;
  try
  {
    if (is_symmetric)
      SolverCG<DistributedVector>(control).solve(matrix, unknowns, load, preconditioner);
    else
      Gmres(control, Gmres::AdditionalData(60)).solve(matrix, unknowns, load, preconditioner);
    return true;
  }
  catch (const SolverControl::NoConvergence &)
  {
    return false;
  }
}
} // namespace

template <int dim>
unsigned iterate(const LinearSystem<dim> &system,
                 const std::function<const DegreeMultigrid<dim> &()> &multigrid,
                 const Iteration &method, DistributedVector &unknowns)
{
  const double largest = system.load.linfty_norm();
  AssertThrow(std::isfinite(largest), InvalidInput("The data are too large: the load overflows."));
  if (largest < std::numeric_limits<double>::min())
  {
    unknowns = 0.;
    return 0;
  }

  system.constraints.set_zero(unknowns);

  // The solver sees a load whose squares fit a double. A start far from the solution is of no use.
  const double unit = std::ldexp(1., std::ilogb(largest));
  DistributedVector load = system.load;
  load /= unit;
  DistributedVector image(load);
  system.matrix.vmult(image, unknowns);
  if (image.linfty_norm() <= 1e6 * largest)
    unknowns /= unit;
  else
    unknowns = 0.;
  // The load that a good conductor takes from its Dirichlet values must not set the tolerance.
  const bool has_row_sums = system.row_sums.size() > 0;
  image = load;
  if (has_row_sums)
    std::transform(load.begin(), load.end(), excess_stiffness(system).begin(), image.begin(),
                   std::divides<>());
  const double tolerance = method.tolerance * image.l2_norm();
  // In 2D a direct solver is cheap, and thin bodies that bend need it.
  ReportingControl control(dim == 2 && multigrid().is_stretched ? 80 : method.patience, tolerance);
  if (has_row_sums)
  {
    const DifferenceForm matrix(system.matrix, system.row_sums);
    if (!run(method.is_symmetric, control, matrix, multigrid(), load, unknowns))
    {
      // The factors have the rounded diagonal, and a few steps correct for that. Their residual may
      // stay above the tolerance, by the rounding of the solution.
      SolverControl corrections(12, tolerance, false, false);
      run(false, corrections, matrix, DirectSolver(system.matrix, method.why_singular), load,
          unknowns = 0.);
      AssertThrow(corrections.last_value() <= 1e-3 * load.l2_norm(),
                  Error("The matrix is singular up to rounding. " + method.why_singular));
    }
  }
  else if (!run(method.is_symmetric, control, system.matrix, multigrid(), load, unknowns))
    unknowns = DirectSolver(system.matrix, method.why_singular).solve(load);
  unknowns *= unit;
  return control.last_step();
}

template unsigned iterate(const LinearSystem<2> &,
                          const std::function<const DegreeMultigrid<2> &()> &, const Iteration &,
                          DistributedVector &);
template unsigned iterate(const LinearSystem<3> &,
                          const std::function<const DegreeMultigrid<3> &()> &, const Iteration &,
                          DistributedVector &);
} // namespace hypercircle::models
