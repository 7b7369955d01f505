#ifndef HYPERCIRCLE_CORE_LINEAR_ELASTICITY_H
#define HYPERCIRCLE_CORE_LINEAR_ELASTICITY_H

#include <hypercircle/core/any_problem.h>
#include <hypercircle/core/region.h>
#include <hypercircle/core/velocity.h>

#include <map>
#include <set>
#include <variant>

namespace hypercircle
{
/// An isotropic material, with the stress 2 mu e + lambda tr(e) I.
template <int dim>
struct LameConstants
{
  ScalarField<dim> lambda = 1.; ///< It must exceed -2 mu / 3.
  ScalarField<dim> mu = 1.;     ///< It must be positive.
};

/// An isotropic material, given by the constants of a tension test.
template <int dim>
struct EngineeringConstants
{
  ScalarField<dim> young_modulus = 1.;  ///< It must be positive.
  ScalarField<dim> poisson_ratio = 0.3; ///< It must lie above -1 and below 1/2.
};

template <int dim>
struct ElasticQuantity;

/**
 * The problem -div sigma = f for a displacement u, where the stress sigma is C (e(u) - theta I) and
 * e(u) is the symmetric gradient. The traction sigma n is g - p n on the Neumann faces. On rollers,
 * u . n and the tangential traction are zero. The faces of `held_components` hold some components
 * of u. On all other faces u = u_D, unless they are periodic.
 *
 * Errors are measured in the energy norm |||v|||^2 = (C e(v), e(v)). A body that its supports leave
 * free to move is taken if its loads balance, and else refused.
 */
template <int dim>
struct LinearElasticity
{
  static_assert(dim == 2 || dim == 3, "hypercircle works in the dimensions 2 and 3.");

  /// What GoalInterval encloses of the solution.
  using QuantityType = ElasticQuantity<dim>;

  /// The lambda and the mu that give the stress at a place. Plane stress changes lambda.
  std::pair<double, double> lame_constants(const Location<dim> &x) const
  {
    if (const auto *given = std::get_if<LameConstants<dim>>(&material))
    {
      const double lambda = given->lambda(x);
      const double mu = given->mu(x);
      return {plane_stress ? 2. * lambda * mu / (lambda + 2. * mu) : lambda, mu};
    }
    const auto &given = std::get<EngineeringConstants<dim>>(material);
    const double nu = given.poisson_ratio(x);
    const double mu = given.young_modulus(x) / (2. + 2. * nu);
    return {2. * mu * nu / (1. - (plane_stress ? 1. : 2.) * nu), mu};
  }

  /// The beta in sigma = C e(u) - beta I, at a place.
  double thermal_stress(const Location<dim> &x) const
  {
    if (thermal_strain.constant() == 0.)
      return 0.;
    const auto [lambda, mu] = lame_constants(x);
    return ((plane_stress ? 2. : 3.) * lambda + 2. * mu) * thermal_strain(x);
  }

  /// For each component of u, its value on a support, or nothing if it is free.
  using HeldComponents = std::array<std::optional<double>, dim>;

  std::variant<LameConstants<dim>, EngineeringConstants<dim>> material =
      LameConstants<dim>{};  ///< It may vary in space.
  bool plane_stress = false; ///< For a thin plate in 2D. The default is plane strain.

  VectorDatum<dim> source{};          ///< The body force f.
  VectorDatum<dim> dirichlet_value{}; ///< u_D.
  VectorDatum<dim> neumann_value{};   ///< g.
  ScalarField<dim> pressure = 0.;     ///< p.

  /// The boundary ids of the Neumann faces.
  std::set<dealii::types::boundary_id> neumann_ids{};
  /// Those of the rollers, or planes of symmetry. For an upper bound, the faces of each id are
  /// flat, or lie on one circle, ellipse, sphere, cylinder or cone.
  std::set<dealii::types::boundary_id> roller_ids{};

  /// The first of the dim components of the element that hold u.
  unsigned int first_component = 0;

  /// theta, the coefficient of expansion times the temperature. It is a strain in all three
  /// directions, also in 2D.
  ScalarField<dim> thermal_strain = 0.;

  /// By boundary id: supports of any shape that hold some components, and not all. The free
  /// components have no traction.
  std::map<dealii::types::boundary_id, HeldComponents> held_components{};

  /// G, for a periodic cell: u is G x plus a periodic function. The solution is the whole of u, so
  /// it jumps across the periodic faces by G times the period.
  dealii::Tensor<2, dim> mean_gradient{};
};

/**
 * A number that depends linearly on the solution of a LinearElasticity:
 * @f[
 *   J(u) = \int_\Omega (w \cdot u + W_E : e(u) + W_S : \sigma)
 *        + \int_{\Gamma_N} w_N \cdot u + d \cdot \int_{\Gamma_F} \sigma n .
 * @f]
 * With `mean_over`, the quantity is the mean of the first integrand over a region.
 */
template <int dim>
struct ElasticQuantity
{
  VectorDatum<dim> weight{};          ///< w.
  VectorDatum<dim> boundary_weight{}; ///< w_N, on the Neumann faces.

  /// The boundary ids of the faces whose force counts. If supports among them touch another
  /// support that holds the same component of d, the interval is an estimate.
  std::set<dealii::types::boundary_id> flux_ids{};
  dealii::Tensor<1, dim> direction{}; ///< d.

  dealii::SymmetricTensor<2, dim> strain_weight{}; ///< W_E.
  dealii::SymmetricTensor<2, dim> stress_weight{}; ///< W_S.

  /// A mean takes neither `boundary_weight` nor `flux_ids`. One over faces takes w alone, and the
  /// faces must hold all components or none.
  std::optional<Region<dim>> mean_over{};
};

namespace internal
{
template <int dim>
SharedEquation<dim> equation_of(EquationTag, const LinearElasticity<dim> &problem,
                                const ElasticQuantity<dim> *quantity = nullptr);
}
} // namespace hypercircle

#endif
