#ifndef HYPERCIRCLE_CORE_FEATURES_H
#define HYPERCIRCLE_CORE_FEATURES_H

#include <cstdint>

namespace hypercircle
{
/**
 * What a call can ask of an estimator, as flags that are joined by `|`. An estimator declares those
 * that it takes in Estimator::supported_features(), and features_of() finds those of a call.
 * A combination that some estimators cannot take has a flag of its own.
 */
enum class Features : std::uint64_t
{
  none = 0,

  tensor_coefficient = 1U << 0U, ///< Diffusion::coefficient is not scalar.
  reaction = 1U << 1U,           ///< Diffusion::reaction is not the number zero.
  neumann_faces = 1U << 2U,      ///< There are Neumann ids.
  periodic_faces = 1U << 3U,     ///< The triangulation has periodic faces.
  flux_problem = 1U << 4U,       ///< The problem is a FluxProblem without a source.
  stored_flux = 1U << 5U,        ///< FluxProblem::quadrature is set.

  nonconforming_element = 1U << 6U, ///< With a Diffusion, and of lowest order.
  mixed_element = 1U << 7U,         ///< With a Diffusion: Raviart-Thomas of lowest order.
  other_element = 1U << 8U,         ///< With a Diffusion: one that no flag names.
  flux_of_any_element = 1U << 9U,   ///< With a FluxProblem: a component is not Lagrange.
  higher_degree = 1U << 10U,        ///< The degree is above 1, except with the first of these.
  several_degrees = 1U << 11U,      ///< Cells differ in their degree.
  fe_nothing = 1U << 12U,           ///< The hp::FECollection holds FE_Nothing.

  quadrilaterals = 1U << 13U,    ///< The cells are quadrilaterals.
  hexahedra = 1U << 14U,         ///< The cells are hexahedra.
  triangles = 1U << 15U,         ///< The cells are triangles.
  tetrahedra = 1U << 16U,        ///< The cells are tetrahedra.
  hanging_nodes = 1U << 17U,     ///< Quadrilaterals or hexahedra differ in their level.
  hanging_triangles = 1U << 18U, ///< Triangles differ in their level.

  robin_faces = 1U << 19U,      ///< Diffusion::robin_coefficient or FluxProblem::robin_term is set.
  convection = 1U << 20U,       ///< Diffusion::convection is not zero.
  old_solutions = 1U << 21U,    ///< Diffusion::old_solutions is not empty.
  old_flux = 1U << 22U,         ///< One of them has a stiffness weight.
  flux_with_source = 1U << 23U, ///< The problem is a FluxProblem with a source.
  chosen_components = 1U << 24U,      ///< FluxProblem::components is not empty.
  discontinuous_element = 1U << 25U,  ///< With a Diffusion: FE_DGQ, FE_DGP or FE_SimplexDGP.
  rotated_periodic_faces = 1U << 26U, ///< Some periodic faces are no translates of each other.
  fully_distributed = 1U << 27U,      ///< The triangulation is a parallel::fullydistributed one.

  linear_elasticity = 1U << 28U, ///< The problem is a LinearElasticity.
  /// A vector equation has rows that rotated periodic faces mix.
  rotated_rows = 1U << 29U,
  curved_p1nc = 1U << 30U, ///< FE_P1NC has a mapping of a degree above 1.
  /// Some cell has the degree 1. Every estimator takes that, but some of their settings do not.
  degree_one = 1U << 31U,

  stokes = 1ULL << 32U, ///< The problem is a Stokes.
  /// A Stokes has a velocity of degree 1, FE_Nothing, or triangles with hanging nodes.
  unsuited_to_stokes = 1ULL << 33U,

  /// A Diffusion with continuous Lagrange elements, on all these cells.
  lagrange_diffusion = tensor_coefficient | reaction | neumann_faces | periodic_faces |
                       higher_degree | several_degrees | fe_nothing | quadrilaterals | hexahedra |
                       triangles | tetrahedra | hanging_nodes | hanging_triangles | degree_one,
  /// The elements of lowest order that are not continuous.
  lowest_order_elements = nonconforming_element | mixed_element | curved_p1nc,
  /// A FluxProblem that states a flux and a norm, for any element.
  any_flux = flux_problem | stored_flux | flux_of_any_element,
  /// Terms that change the load and nothing else.
  volume_terms = convection | old_solutions,
  /// The problems whose equilibrated flux must be RT of at least the degree of the solution.
  coupled_problems = linear_elasticity | stokes,
  /// What GoalInterval takes.
  enclosed_problems = lagrange_diffusion | robin_faces | rotated_periodic_faces |
                      fully_distributed | coupled_problems,
  /// What EquilibratedFlux and LowerBound take.
  bounded_problems = enclosed_problems | nonconforming_element | discontinuous_element |
                     volume_terms | old_flux | flux_with_source | chosen_components
};

/// The features of either.
constexpr Features operator|(const Features a, const Features b)
{
  return static_cast<Features>(static_cast<std::uint64_t>(a) | static_cast<std::uint64_t>(b));
}

/// The features of @p a that @p b lacks.
constexpr Features operator-(const Features a, const Features b)
{
  return static_cast<Features>(static_cast<std::uint64_t>(a) & ~static_cast<std::uint64_t>(b));
}

/// Whether @p features include all that are @p wanted.
constexpr bool includes(const Features features, const Features wanted)
{
  return wanted - features == Features::none;
}
} // namespace hypercircle

#endif
