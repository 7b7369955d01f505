#ifndef HYPERCIRCLE_EQUATIONS_DIFFUSION_FLUX_SHAPES_H
#define HYPERCIRCLE_EQUATIONS_DIFFUSION_FLUX_SHAPES_H

#include "core/refusal.h"

#include <hypercircle/core/flux_problem.h>

namespace hypercircle::internal
{
/// Refuses a flux and a weight whose shapes do not fit each other.
template <int dim>
void check_flux_shapes(const FluxProblem<dim> &problem)
{
  const TensorShape flux = problem.flux.shape();
  const TensorShape weight = problem.weight.shape();
  const bool is_vector = flux == TensorShape::vector;
  if (!is_vector && flux != TensorShape::matrix && flux != TensorShape::symmetric_matrix)
    refuse("FluxProblem::flux must give a Tensor of rank 1 or 2, or a SymmetricTensor of rank 2.");
  if (weight != TensorShape::scalar &&
      !(is_vector && (weight == TensorShape::matrix || weight == TensorShape::symmetric_matrix)) &&
      !(flux == TensorShape::symmetric_matrix && weight == TensorShape::fourth_order))
    refuse("FluxProblem::weight must give a number, a tensor of rank 2 for a flux of rank 1, or a "
           "SymmetricTensor of rank 4 for a symmetric flux.");
}
} // namespace hypercircle::internal

#endif
