#ifndef HYPERCIRCLE_MODELS_DISCRETIZATION_DEGREE_MULTIGRID_H
#define HYPERCIRCLE_MODELS_DISCRETIZATION_DEGREE_MULTIGRID_H

#include "models/discretization/linear_system.h"

#include <deal.II/lac/precondition.h>
#include <deal.II/lac/trilinos_precondition.h>

namespace hypercircle::models
{
/**
 * A V-cycle for a Lagrange element. Each level halves the highest degree and is smoothed by
 * Chebyshev's iteration; degree 1 is left to algebraic multigrid. That alone would need more steps
 * the higher the degree is. Below a discontinuous element comes the continuous one of its degree.
 * All members are collective.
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

private:
  using Matrix = dealii::TrilinosWrappers::SparseMatrix;
  using Jacobi = dealii::TrilinosWrappers::PreconditionJacobi;

  void initialize_algebraic(const std::vector<DistributedVector> &modes);
  void distribute_coarse_dofs(unsigned cap);
  void make_prolongation();

  const LinearSystem<dim> &system;
  std::vector<double> null_space; ///< The next refers to it.
  dealii::TrilinosWrappers::PreconditionAMG algebraic;
  dealii::PreconditionChebyshev<Matrix, DistributedVector, Jacobi> smoother;
  dealii::DoFHandler<dim> coarse_dofs;
  std::optional<LinearSystem<dim>> coarse;
  std::unique_ptr<DegreeMultigrid> next;
  Matrix prolongation;
  mutable DistributedVector defect, coarse_defect, correction;
};

/// How iterate() solves.
struct Iteration
{
  double tolerance;
  bool is_symmetric = true;           ///< Otherwise GMRES takes the place of conjugate gradients.
  std::optional<unsigned> patience{}; ///< After so many steps a direct solver takes over.
};

/// Solves a system from the given unknowns on, and returns the steps. Unless the load is zero, it
/// asks for the preconditioner. Collective.
template <int dim>
unsigned iterate(const LinearSystem<dim> &system,
                 const std::function<const DegreeMultigrid<dim> &()> &multigrid,
                 const Iteration &method, DistributedVector &unknowns);
} // namespace hypercircle::models

#endif
