#ifndef HYPERCIRCLE_RECOVERY_TWO_GRID_H
#define HYPERCIRCLE_RECOVERY_TWO_GRID_H

#include <hypercircle/core/estimator.h>

namespace hypercircle
{
/// What TwoGrid compares the gradient of the solution with.
enum class CoarseSpace
{
  /// Any field of degree p on each coarse cell. This gives mu_Pi, at little cost.
  broken_fields,
  /// The gradients of continuous functions of degree p + 1, which are constant along the Dirichlet
  /// boundary if the data are given as a number. This gives eta_M, by a global iteration. After one
  /// refinement of triangles at degree 1, the two are equal.
  gradients
};

/**
 * The distance of the solution from polynomials of one degree more on a coarser mesh, registered as
 * `two-grid`. It is an approximation of the error, not a bound. The method is that of Carstensen
 * and Praetorius, "Averaging techniques for a posteriori error control in finite element and
 * boundary element analysis". With q in the CoarseSpace, and K a coarse cell,
 * @f[
 *   \eta^2 = \min_q \sum_K \|a^{1/2} (\nabla u_h - q)\|_K^2 .
 * @f]
 *
 * The mesh must be a number of uniform refinements of a coarser one: each active cell has an
 * ancestor so many levels up, all of whose descendants are active on that level and have one
 * material id. Other meshes are refused. The cells of one ancestor share its indicator equally, so
 * they are marked together.
 *
 * @code
 * triangulation.refine_global(1); // And then solve.
 * const auto estimate = TwoGrid<dim>().estimate({mapping, dof_handler, solution}, problem);
 * @endcode
 */
template <int dim>
class TwoGrid : public Estimator<dim>
{
public:
  /// There are 1 to 4 levels between the meshes.
  explicit TwoGrid(unsigned int levels = 1, CoarseSpace space = CoarseSpace::broken_fields);

  Estimate<dim> estimate(const Solution<dim> &solution,
                         const Diffusion<dim> &problem) const override;

  Features supported_features() const override
  {
    return (Features::lagrange_diffusion - Features::several_degrees) | Features::volume_terms |
           Features::fully_distributed;
  }

  unsigned int n_uniform_levels() const override { return levels; }

  /// `Levels` and `Variant`.
  static void declare_parameters(dealii::ParameterHandler &parameters);
  void parse_parameters(const dealii::ParameterHandler &parameters) override;

private:
  unsigned int levels;
  CoarseSpace space;
};
} // namespace hypercircle

#endif
