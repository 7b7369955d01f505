#ifndef HYPERCIRCLE_CORE_QUANTITY_H
#define HYPERCIRCLE_CORE_QUANTITY_H

#include <hypercircle/core/velocity.h>

#include <set>

namespace hypercircle
{
/**
 * A number that depends linearly on the solution of a Diffusion:
 * @f[
 *   J(u) = \int_\Omega w u + \int_{\Gamma_N} w_N u + \int_{\Gamma_F} a \nabla u \cdot n .
 * @f]
 * The weights are data like any other, and may jump inside cells.
 *
 * The value at a point is no such quantity: its dual solution has infinite energy. Take the mean
 * over a small disc:
 * @code
 * quantity.weight = Formula<2>("((x - 0.3)^2 + y^2 < r^2) / (pi * r^2)", {{"r", 0.05}});
 * @endcode
 */
template <int dim>
struct Quantity
{
  ScalarField<dim> weight = 0.;          ///< w.
  ScalarField<dim> boundary_weight = 0.; ///< w_N, on the Neumann faces.

  /// The boundary ids of the Dirichlet faces whose flux counts, with n pointing outwards. They must
  /// not touch the other Dirichlet faces.
  std::set<dealii::types::boundary_id> flux_ids{};
};
} // namespace hypercircle

#endif
