#ifndef HYPERCIRCLE_EQUILIBRATION_EQUILIBRATED_FLUX_H
#define HYPERCIRCLE_EQUILIBRATION_EQUILIBRATED_FLUX_H

#include <hypercircle/core/estimator.h>

namespace hypercircle
{
/// The space in which EquilibratedFlux seeks the flux.
enum class FluxSpace
{
  raviart_thomas,       ///< RT_k, with k the degree of the solution plus the extra degree.
  brezzi_douglas_marini ///< BDM_(k+1).
};

/**
 * A guaranteed upper bound of the error, registered as `equilibrated`.
 *
 * Small problems on the patches round the vertices give a flux sigma in H(div) that balances the
 * data. The method is that of Braess, Pillwein and Schoeberl, "Equilibrated residual error
 * estimates are p-robust", section 2 and Remark 2, extended to hanging nodes. On a convex cell,
 * without a reaction term,
 * @f[
 *   \eta_K = \|a^{-1/2} (a \nabla u_h + \sigma)\|_K
 *          + \frac{h_K}{\pi \sqrt{a_{\min}}} \|f - \nabla \cdot \sigma\|_K .
 * @f]
 *
 * The vector need not solve the discrete problem, nor meet the boundary values. Estimate::terms
 * tells what limits the accuracy:
 * - `flux`: the first term above, which is the mesh's share;
 * - `oscillation`: the second, from a source that the mesh does not resolve;
 * - `reaction`: the residual that the reaction term of the norm absorbs;
 * - `neumann` and `dirichlet`: boundary data that are not resolved or not met;
 * - `geometry`: what polynomial cells leave of a curved shape;
 * - `robin`: the residual that the Robin term of the norm absorbs;
 * - `nonconformity`: the distance of a discontinuous solution from a continuous one;
 * - `convection`: what the convection carries of that and of `dirichlet`;
 * - `constraint`: the norm of FluxProblem::constraint, such as that of div u_h;
 * - `integration`: what the Gauss rules may have missed of the data;
 * - `defect`: an inexact solver or inexact assembly. It is part of the indicators only as far as
 *   rough data cause it.
 *
 * The result holds sigma as Estimate::flux. doc/bound.md derives the bound, and lists the cases in
 * which Estimate::guaranteed is false.
 *
 * @code
 * Diffusion<dim> problem;
 * problem.source = 1.;
 * const auto bound = EquilibratedFlux<dim>().estimate({mapping, dof_handler, solution}, problem);
 * if (!bound.certifies(tolerance))
 *   mark_bulk(triangulation, bound.indicators, 0.5);
 * @endcode
 */
template <int dim>
class EquilibratedFlux : public GeneralEstimator<dim>
{
public:
  /// @param space The space of the flux.
  /// @param extra_degree From -1 to 3. At -1 the space must still hold the gradients of the hat
  /// functions, which rules out degree 1 except on simplices or with BDM in 2D.
  /// @param steps The steps of conjugate gradients that follow the patch problems. They sharpen
  /// the bound, most of all with a strong anisotropy.
  explicit EquilibratedFlux(FluxSpace space = FluxSpace::raviart_thomas, int extra_degree = 0,
                            unsigned int steps = 0);

  /// A FluxProblem must have its source. The value then bounds the residual and, if the problem
  /// states its constants, the error. For a LinearElasticity the result has the term `skew` and
  /// Estimate::stress. Except on tetrahedra, the steps then go on for as long as they pay.
  Estimate<dim> estimate_any(const Solution<dim> &solution,
                             const AnyProblem<dim> &problem) const override;

  Features supported_features() const override { return Features::bounded_problems; }

  /// `Flux space`, `Extra degree` and `Steps`.
  static void declare_parameters(dealii::ParameterHandler &parameters);
  void parse_parameters(const dealii::ParameterHandler &parameters) override;

private:
  template <int>
  friend class GoalInterval;

  std::string objection_of_settings(Features needed) const override;
  /// Reads the parameters from the subsection at the end of a path.
  void parse_parameters_at(const dealii::ParameterHandler &parameters,
                           const std::vector<std::string> &path);

  FluxSpace space;
  int extra_degree;
  unsigned int steps;
};
} // namespace hypercircle

#endif
