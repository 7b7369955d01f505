#ifndef HYPERCIRCLE_CORE_FEATURES_H
#define HYPERCIRCLE_CORE_FEATURES_H

#include <cstdint>

namespace hypercircle
{
/**
 * What a call can ask of an estimator, as flags that are joined by `|`. An estimator declares those
 * that it takes in Estimator::supported_features(), and features_of() finds those of a call.
 *
 * What a later release adds to a problem, an element or a mesh gets a new flag. The groups at the
 * end never grow, so an estimator is refused what was unknown when it was written.
 */
enum class Features : std::uint64_t
{
  none = 0,

  tensor_coefficient = 1U << 0U, ///< Diffusion::coefficient is not scalar.
  reaction = 1U << 1U,           ///< Diffusion::reaction is not the number zero.
  neumann_faces = 1U << 2U,      ///< There are Neumann ids.
  periodic_faces = 1U << 3U,     ///< The triangulation has periodic faces.
  flux_problem = 1U << 4U,       ///< The problem is a FluxProblem.
  stored_flux = 1U << 5U,        ///< FluxProblem::quadrature is set.

  nonconforming_element = 1U << 6U, ///< With a Diffusion, and of lowest order.
  mixed_element = 1U << 7U,         ///< With a Diffusion: Raviart-Thomas of lowest order.
  other_element = 1U << 8U,         ///< With a Diffusion: none of these two, nor Lagrange.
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

  /// A Diffusion with continuous Lagrange elements, on all these cells.
  lagrange_diffusion = tensor_coefficient | reaction | neumann_faces | periodic_faces |
                       higher_degree | several_degrees | fe_nothing | quadrilaterals | hexahedra |
                       triangles | tetrahedra | hanging_nodes | hanging_triangles,
  /// The elements of lowest order that are not continuous.
  lowest_order_elements = nonconforming_element | mixed_element,
  /// Any FluxProblem.
  any_flux = flux_problem | stored_flux | flux_of_any_element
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
} // namespace hypercircle

#endif
