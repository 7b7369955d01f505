#ifndef HYPERCIRCLE_CORE_FLUX_PROBLEM_H
#define HYPERCIRCLE_CORE_FLUX_PROBLEM_H

#include <hypercircle/core/any_problem.h>
#include <hypercircle/core/field.h>

#include <deal.II/base/quadrature.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>

#include <set>

namespace hypercircle
{
/// The values and gradients of all components of the solution at one point.
template <int dim, typename Number>
struct SolutionAtPoint
{
  /// Of the vector that starts at this component. Row i is the gradient of its component i.
  dealii::Tensor<2, dim, Number> vector_gradient(const unsigned int first_component = 0) const
  {
    dealii::Tensor<2, dim, Number> result;
    for (unsigned int i = 0; i < dim; ++i)
      result[i] = gradients.at(first_component + i);
    return result;
  }

  /// The symmetric part of vector_gradient().
  dealii::SymmetricTensor<2, dim, Number>
  symmetric_gradient(const unsigned int first_component = 0) const
  {
    return symmetrize(vector_gradient(first_component));
  }

  /// One entry for each component of the element.
  std::vector<Number> values;
  /// One entry for each component, too.
  std::vector<dealii::Tensor<1, dim, Number>> gradients;
};

/// What a function that is given to traced() gets in place of a State.
template <int dim>
struct TracedState : TracedLocation<dim>, SolutionAtPoint<dim, TracedNumber>
{
  using SolutionAtPoint<dim, TracedNumber>::values; // Tensor has a private member of this name.
};

/// A Location with the solution there.
template <int dim>
struct State : Location<dim>, SolutionAtPoint<dim, double>
{
  /// What takes its place in traced().
  using Traced = TracedState<dim>;
  using SolutionAtPoint<dim, double>::values; // Tensor has a private member of this name.

  /// The cell that holds the point. It is locally owned.
  typename dealii::DoFHandler<dim>::active_cell_iterator cell;
  /// The number of the point in FluxProblem::quadrature, if that is set.
  unsigned int quadrature_point = dealii::numbers::invalid_unsigned_int;
};

/**
 * What a RecoveryEstimator needs to know of any equation: a flux sigma that is smooth for the exact
 * solution, within each material id, and the norm |sigma|^2 = (W sigma, sigma) to measure it in.
 * The estimate approximates |sigma - sigma_h|.
 *
 * With a `source` it states the whole equation, -div sigma(x, u, grad u) = s(x, u, grad u), row by
 * row. EquilibratedFlux and LowerBound then bound its residual, in the dual norm of
 * |||v|||^2 = (W^-1 grad v, grad v) + (c v, v) + (alpha v, v), where the last integral is over the
 * Neumann boundary. With the constants at the end they bound |||u - u_h|||.
 */
template <int dim>
struct FluxProblem
{
  static_assert(dim == 2 || dim == 3, "hypercircle works in the dimensions 2 and 3.");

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

  /// The components of the element that the rows of the flux belong to. The others, such as a
  /// discontinuous pressure, are in each State, and are not fitted or tested; see `constraint`. By
  /// default PatchRecovery fits all, and the bounds take the first ones.
  std::vector<unsigned int> components{};

  /// @name The rest of the equation. The first three have the shape of neumann_value.
  /// @{
  /// s. The bounds need it, even if it is zero.
  TensorField<dim, State<dim>> source{};
  /// r(x, u) in sigma n + r = neumann_value, such as the loss through a wall. Unset, it is zero.
  TensorField<dim, State<dim>> robin_term{};
  /// u on the faces that are not Neumann faces. Unset, it is zero.
  TensorField<dim, Location<dim>> dirichlet_value{};

  ScalarField<dim> norm_reaction = 0.; ///< c, which enters the norm only.
  ScalarField<dim> norm_robin = 0.;    ///< alpha, likewise.

  /// An m > 0 with (A(u) - A(v), u - v) >= m |||u - v|||^2, for the operator A of the weak form.
  /// The upper bound needs it. It is taken on trust.
  std::optional<double> monotonicity{};
  /// An L with (A(u) - A(v), w) <= L |||u - v||| |||w|||. The lower bound needs it, and so does the
  /// upper one if u_h misses the Dirichlet value.
  std::optional<double> continuity{};

  /// The scalar equation of the other components, as a function that vanishes for the exact
  /// solution. The upper bound includes its L2 norm with the weight 1 / W, and both bounds are then
  /// those of the residual only. If it is not set, a flux of rank 2 beside further components
  /// takes div u, as Stokes' equations need. Set it to 0 if those components are mere data.
  TensorField<dim, State<dim>> constraint{};
  /// @}
};

namespace internal
{
template <int dim>
SharedEquation<dim> equation_of(EquationTag, const FluxProblem<dim> &problem);
}
} // namespace hypercircle

#endif
