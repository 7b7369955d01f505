#ifndef HYPERCIRCLE_MODELS_DIFFUSION_DEGREE_MULTIGRID_H
#define HYPERCIRCLE_MODELS_DIFFUSION_DEGREE_MULTIGRID_H

#include "models/discretization/linear_system.h"

#include <deal.II/lac/precondition.h>
#include <deal.II/lac/trilinos_precondition.h>

namespace hypercircle::models
{
/**
 * A V-cycle for a scalar Lagrange element. Each level halves the highest degree and is smoothed by
 * Chebyshev's iteration; degree 1 is left to algebraic multigrid. That alone would need more steps
 * the higher the degree is. Below a discontinuous element comes the continuous one of its degree.
 * All members are collective.
 */
template <int dim>
class DegreeMultigrid
{
public:
  /// @p assemble fills a system of lower degree on the same mesh.
  DegreeMultigrid(const LinearSystem<dim> &system,
                  const std::function<void(LinearSystem<dim> &)> &assemble);

  void vmult(DistributedVector &result, const DistributedVector &residual) const;

private:
  using Matrix = dealii::TrilinosWrappers::SparseMatrix;
  using Jacobi = dealii::TrilinosWrappers::PreconditionJacobi;

  void distribute_coarse_dofs(unsigned cap);
  void make_prolongation();

  const LinearSystem<dim> &system;
  dealii::TrilinosWrappers::PreconditionAMG algebraic;
  dealii::PreconditionChebyshev<Matrix, DistributedVector, Jacobi> smoother;
  dealii::DoFHandler<dim> coarse_dofs;
  std::optional<LinearSystem<dim>> coarse;
  std::unique_ptr<DegreeMultigrid> next;
  Matrix prolongation;
  mutable DistributedVector defect, coarse_defect, correction;
};
} // namespace hypercircle::models

#endif
