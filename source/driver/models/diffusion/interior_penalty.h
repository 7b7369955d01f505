#ifndef HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_INTERIOR_PENALTY_H
#define HYPERCIRCLE_DRIVER_MODELS_DIFFUSION_INTERIOR_PENALTY_H

#include "driver/solvers/discretization/linear_system.h"
#include "extraction/problem/problem.h"

#include <hypercircle/core/diffusion.h>

namespace hypercircle::models
{
/// The terms of an interior penalty scheme on the inner and the Dirichlet faces, with the upwind
/// flux for the convection.
template <int dim>
class InteriorPenaltyFaces
{
public:
  /// It refers to the arguments. Collective.
  InteriorPenaltyFaces(const Solution<dim> &solution, const Diffusion<dim> &given);

  /// A function that adds them to the rows of an owned cell, given by its active index. It serves
  /// one thread.
  std::function<void(unsigned, CellSystem &)> assembler() const;

  /// DoFTools::make_flux_sparsity_pattern() misses some at the hanging nodes of triangles.
  void add_couplings(dealii::DynamicSparsityPattern &pattern) const;

private:
  class Assembler;

  const dealii::FiniteElement<dim> &fe;
  const internal::Mesh mesh;
  const internal::Problem problem;
  internal::CellData dofs; ///< The indices on each cell.
};
} // namespace hypercircle::models

#endif
