#ifndef HYPERCIRCLE_RECOVERY_AVERAGING_H
#define HYPERCIRCLE_RECOVERY_AVERAGING_H

#include <hypercircle/core/estimator.h>

namespace hypercircle
{
/**
 * The distance of the flux from its average, registered as `averaging`. It is for degree 1, and is
 * an approximation of the gradient part of the error, not a bound.
 * @f[
 *   \eta_K = \|a^{-1/2} (a \nabla u_h - \sum_z q_z \psi_z)\|_K
 * @f]
 * Here q_z is the mean of a grad u_h over the support of the hat function psi_z, taken for each
 * material id apart. On the Neumann boundary q_z . n = g(z), as in Example 4.1 of Carstensen and
 * Bartels, "Each averaging technique yields reliable a posteriori error control in FEM on
 * unstructured grids, part I". Faces that meet at less than 30 degrees count as one smooth face.
 */
template <int dim>
class Averaging : public Estimator<dim>
{
public:
  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override;
};
} // namespace hypercircle

#endif
