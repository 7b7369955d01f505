#ifndef HYPERCIRCLE_CORE_FLUX_PROBLEM_H
#define HYPERCIRCLE_CORE_FLUX_PROBLEM_H

#include <hypercircle/core/tensor_field.h>

#include <deal.II/base/quadrature.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>

#include <set>

namespace hypercircle
{
/// The solution at one point.
template <int dim>
struct State : Location<dim>
{
  /// Of the vector that starts at this component. Row i is the gradient of its component i.
  dealii::Tensor<2, dim> vector_gradient(const unsigned int first_component = 0) const
  {
    dealii::Tensor<2, dim> result;
    for (unsigned int i = 0; i < dim; ++i)
      result[i] = gradients.at(first_component + i);
    return result;
  }

  /// The symmetric part of vector_gradient().
  dealii::SymmetricTensor<2, dim> symmetric_gradient(const unsigned int first_component = 0) const
  {
    return symmetrize(vector_gradient(first_component));
  }

  /// One entry for each component of the element.
  std::vector<double> values;
  /// One entry for each component, too.
  std::vector<dealii::Tensor<1, dim>> gradients;

  /// The cell that holds the point. It is locally owned.
  typename dealii::DoFHandler<dim>::active_cell_iterator cell;
  /// The number of the point in FluxProblem::quadrature, if that is set.
  unsigned int quadrature_point = dealii::numbers::invalid_unsigned_int;
};

/**
 * What a RecoveryEstimator needs to know of any equation: a flux sigma that is smooth for the exact
 * solution, within each material id, and the norm |sigma|^2 = (W sigma, sigma) to measure it in.
 * The estimate approximates |sigma - sigma_h|.
 */
template <int dim>
struct FluxProblem
{
  /// sigma_h: a Tensor of rank 1 or 2, or a SymmetricTensor of rank 2.
  TensorField<dim, State<dim>> flux;

  /// W, which must be positive definite: a number, a tensor of rank 2 for a flux of rank 1, or a
  /// SymmetricTensor of rank 4 for a symmetric flux.
  TensorField<dim, State<dim>> weight = 1.;

  /// The boundary ids on which sigma n is prescribed.
  std::set<dealii::types::boundary_id> neumann_ids;

  /// That value, the traction: a number for a flux of rank 1, and else a vector. Unset, it is zero.
  TensorField<dim, Location<dim>> neumann_value;

  /// Set this if the flux is stored at the points of a quadrature. The flux and the weight are then
  /// asked for at those points only. On each cell, the flux is taken to be the polynomial that fits
  /// them best, up to the degree of the element.
  std::optional<dealii::Quadrature<dim>> quadrature;
};
} // namespace hypercircle

#endif
