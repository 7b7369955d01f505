#ifndef HYPERCIRCLE_CORE_QUANTITY_H
#define HYPERCIRCLE_CORE_QUANTITY_H

#include <hypercircle/core/region.h>
#include <hypercircle/core/velocity.h>

#include <set>

namespace hypercircle
{
/**
 * A number that depends linearly on the solution of a Diffusion:
 * @f[
 *   J(u) = \int_\Omega (w u + w_G \cdot \nabla u + w_F \cdot a \nabla u)
 *        + \int_{\Gamma_N} w_N u + \int_{\Gamma_F} a \nabla u \cdot n .
 * @f]
 * The weights are data like any other, and may jump inside cells. With `mean_over`, the quantity
 * is the mean of the first integrand over a region, or its value at a point:
 *
 * @code
 * Quantity<2> temperature;
 * temperature.weight    = 1.;
 * temperature.mean_over = Region<2>::at({0.6, 0.2});
 * @endcode
 */
template <int dim>
struct Quantity
{
  ScalarField<dim> weight = 0.;          ///< w.
  ScalarField<dim> boundary_weight = 0.; ///< w_N, on the Neumann faces.

  /// The boundary ids of the faces whose flux counts, with n pointing outwards. If Dirichlet faces
  /// among them touch other Dirichlet faces, the interval is an estimate.
  std::set<dealii::types::boundary_id> flux_ids{};

  dealii::Tensor<1, dim> gradient_weight{}; ///< w_G.
  dealii::Tensor<1, dim> flux_weight{};     ///< w_F.

  /// A mean takes neither `boundary_weight` nor `flux_ids`, and one over faces takes w alone.
  std::optional<Region<dim>> mean_over{};
};
} // namespace hypercircle

#endif
