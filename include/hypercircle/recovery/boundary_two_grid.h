#ifndef HYPERCIRCLE_RECOVERY_BOUNDARY_TWO_GRID_H
#define HYPERCIRCLE_RECOVERY_BOUNDARY_TWO_GRID_H

#include <hypercircle/core/estimate.h>
#include <hypercircle/core/solution.h>

namespace hypercircle
{
/// The operator whose energy norm measures the error of a boundary element solution.
enum class BoundaryOperator
{
  single_layer, ///< For a density in H^(-1/2), such as a normal derivative.
  hypersingular ///< For a continuous potential in H^(1/2).
};

/**
 * The estimator mu_Pi for a solution on a curve in 2D or a surface in 3D. It needs no matrix, and
 * takes linear time. These are (28) and (39) of Carstensen and Praetorius, "Averaging techniques
 * for a posteriori error control in finite element and boundary element analysis":
 * @f[
 *   \mu_\Pi = \|H^{1/2} (u_h - \Pi_H u_h)\|, \qquad
 *   \mu_\Pi = \|H^{1/2} (\nabla_\Gamma u_h - \Pi_H \nabla_\Gamma u_h)\| .
 * @f]
 * H is the diameter of a coarse cell, and Pi_H the L2 projection onto the polynomials on it whose
 * total degree is one above that of the density, or of the surface gradient. The value falls like
 * the error, but differs from it by a factor that is not known.
 *
 * The mesh must be a number of uniform refinements of a coarser one, as for TwoGrid. It has one
 * scalar element of degree up to 8, or one component is chosen. The triangulation is serial, shared
 * or distributed.
 *
 * @code
 * const BoundaryTwoGrid<3> estimator(BoundaryOperator::single_layer);
 * const auto estimate = estimator.estimate({mapping, dof_handler, density});
 * @endcode
 */
template <int spacedim>
class BoundaryTwoGrid
{
public:
  /// There are 1 to 4 levels between the meshes.
  explicit BoundaryTwoGrid(BoundaryOperator norm, unsigned int levels = 1);

  /// Collective. The cells of one coarse cell share its indicator equally.
  Estimate<spacedim> estimate(const Solution<spacedim - 1, spacedim> &solution) const;

private:
  BoundaryOperator norm;
  unsigned int levels;
};
} // namespace hypercircle

#endif
