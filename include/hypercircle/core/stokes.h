#ifndef HYPERCIRCLE_CORE_STOKES_H
#define HYPERCIRCLE_CORE_STOKES_H

#include <hypercircle/core/any_problem.h>
#include <hypercircle/core/region.h>
#include <hypercircle/core/velocity.h>

#include <set>

namespace hypercircle
{
template <int dim>
struct FlowQuantity;

/**
 * Stokes' equations -div sigma = f and div u = 0, with the stress sigma = 2 mu e(u) - p I and the
 * symmetric gradient e(u). The traction sigma n is g - p_N n on the Neumann faces. On slip faces,
 * u . n and the tangential traction are zero. On all other faces u = u_D, unless they are periodic.
 *
 * The bounds are for the error of the velocity in the norm |||v|||^2 = (2 mu e(v), e(v)). The error
 * of the pressure is not bounded. doc/stokes.md derives the bounds.
 *
 * The velocity has continuous Lagrange elements of degree 2 or more. The pressure is the component
 * after the velocity, and may be discontinuous. A closed domain whose inflow and outflow do not
 * balance is refused.
 */
template <int dim>
struct Stokes
{
  static_assert(dim == 2 || dim == 3, "hypercircle works in the dimensions 2 and 3.");

  /// What GoalInterval encloses of the solution.
  using QuantityType = FlowQuantity<dim>;

  ScalarField<dim> viscosity = 1.; ///< mu, which must be positive. It may vary and jump.

  VectorDatum<dim> source{};          ///< The body force f.
  VectorDatum<dim> dirichlet_value{}; ///< u_D.
  VectorDatum<dim> neumann_value{};   ///< g.
  ScalarField<dim> pressure = 0.;     ///< p_N.

  /// The boundary ids of the Neumann faces.
  std::set<dealii::types::boundary_id> neumann_ids{};
  /// The boundary ids of the slip faces. For an upper bound, the faces of each id are flat, or lie
  /// on one circle, ellipse, sphere, cylinder or cone.
  std::set<dealii::types::boundary_id> slip_ids{};

  /// The first of the dim components of the element that hold u.
  unsigned int first_component = 0;

  /// gamma, if your matrix has the term (gamma mu div u, div v) beside (2 mu e(u), e(v)). The form
  /// (mu grad u, grad v) of deal.II's step-55 has gamma = -1. The bounds hold with any value, but
  /// they are sharpest with the right one.
  double grad_div = 0.;
};

/**
 * A number that depends linearly on the solution of Stokes' equations:
 * @f[
 *   J(u, p) = \int_\Omega w \cdot u + \int_{\Gamma_N} w_N \cdot u
 *           + d \cdot \int_{\Gamma_F} \sigma n - \int_{\Gamma_I} u \cdot n .
 * @f]
 * With `mean_over`, the quantity is the mean of w . u over a region.
 *
 * DualProblem assumes the symmetric matrix of deal.II's tutorials, with the terms -(p, div v) and
 * -(q, div u).
 */
template <int dim>
struct FlowQuantity
{
  VectorDatum<dim> weight{};          ///< w.
  VectorDatum<dim> boundary_weight{}; ///< w_N, on the Neumann faces.

  /// The boundary ids of the faces whose force on the fluid counts. The drag on a body is minus
  /// that force. If they touch other walls, the interval is an estimate.
  std::set<dealii::types::boundary_id> flux_ids{};
  dealii::Tensor<1, dim> direction{}; ///< d.

  /// The boundary ids of the faces whose rate of inflow counts.
  std::set<dealii::types::boundary_id> inflow_ids{};

  /// A mean takes the weight w alone.
  std::optional<Region<dim>> mean_over{};
};

namespace internal
{
template <int dim>
SharedEquation<dim> equation_of(EquationTag, const Stokes<dim> &problem,
                                const FlowQuantity<dim> *quantity = nullptr);
}
} // namespace hypercircle

#endif
