#ifndef HYPERCIRCLE_IMPLICIT_LOCAL_NEUMANN_H
#define HYPERCIRCLE_IMPLICIT_LOCAL_NEUMANN_H

#include <hypercircle/core/estimator.h>

namespace hypercircle
{
/// Where LocalNeumann takes the flux on the faces of a cell from.
enum class FaceData
{
  face_average,     ///< The mean of both sides.
  gradient_average, ///< The flux, corrected to its mean at each vertex.
  least_squares,    ///< The fit of PatchRecovery. It is accurate at every degree.
  equilibrated      ///< The flux of EquilibratedFlux with RT.
};

/**
 * The energy of a Neumann problem for the error on each cell, registered as `local-neumann`. It is
 * an approximation of the error, not a bound.
 *
 * The indicator is |||e_K|||, where e_K of degree p + 1 has mean zero and, for all such v,
 * @f[
 *   (a \nabla e_K, \nabla v) + (c e_K, v)
 *     = (f - c u_h, v) - (a \nabla u_h, \nabla v) + (g_K, v)_{\partial K} .
 * @f]
 * On Neumann faces g_K is g; elsewhere FaceData chooses it. This is problem (2.3) of Horvath and
 * Izsak, "Implicit a posteriori error estimation using patch recovery techniques", without the
 * constant mode, which makes the estimate grow without bound at singularities. With equilibrated
 * data it is eta_EQ, (12) and (13) of Carstensen, "Some remarks on the history and future of
 * averaging techniques".
 *
 * @code
 * const LocalNeumann<dim> estimator(FaceData::equilibrated);
 * const auto estimate = estimator.estimate({mapping, dof_handler, solution}, problem);
 * @endcode
 */
template <int dim>
class LocalNeumann : public Estimator<dim>
{
public:
  /// Chooses the flux on the faces.
  explicit LocalNeumann(const FaceData data = FaceData::least_squares) : data(data) {}

  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override;

  Features supported_features() const override
  {
    return Features::lagrange_diffusion | Features::fully_distributed;
  }

  /// `Neumann data`.
  static void declare_parameters(dealii::ParameterHandler &parameters);
  void parse_parameters(const dealii::ParameterHandler &parameters) override;

private:
  FaceData data;
};
} // namespace hypercircle

#endif
