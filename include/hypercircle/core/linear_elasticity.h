#ifndef HYPERCIRCLE_CORE_LINEAR_ELASTICITY_H
#define HYPERCIRCLE_CORE_LINEAR_ELASTICITY_H

#include <hypercircle/core/any_problem.h>
#include <hypercircle/core/velocity.h>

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
 * The problem -div sigma = f for a displacement u, where the stress sigma is C e(u) and e(u) is the
 * symmetric gradient. The traction sigma n is g - p n on the Neumann faces. On rollers, u . n and
 * the tangential traction are zero. On all other faces u = u_D, unless they are periodic.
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
};

/**
 * A number that depends linearly on the solution of a LinearElasticity:
 * @f[
 *   J(u) = \int_\Omega w \cdot u + \int_{\Gamma_N} w_N \cdot u + d \cdot \int_{\Gamma_F} \sigma n .
 * @f]
 */
template <int dim>
struct ElasticQuantity
{
  VectorDatum<dim> weight{};          ///< w.
  VectorDatum<dim> boundary_weight{}; ///< w_N, on the Neumann faces.

  /// The boundary ids of the Dirichlet faces and the rollers whose reaction counts. They must not
  /// touch another support that holds the same component of d, since the force has no bound then.
  std::set<dealii::types::boundary_id> flux_ids{};
  dealii::Tensor<1, dim> direction{}; ///< d.
};

namespace internal
{
template <int dim>
SharedEquation<dim> equation_of(EquationTag, const LinearElasticity<dim> &problem,
                                const ElasticQuantity<dim> *quantity = nullptr);
}
} // namespace hypercircle

#endif
