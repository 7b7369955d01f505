#ifndef HYPERCIRCLE_PATCH_ELEMENTS_H
#define HYPERCIRCLE_PATCH_ELEMENTS_H

#include "patch/dof_values.h"

/// @file
/// The finite elements that the estimators take, and their way into the records.

namespace hypercircle::internal
{
enum class Takes
{
  lagrange,
  any_element, ///< Also the nonconforming and the mixed ones.
  any_system   ///< Whatever has values, with all its components.
};

/// What an active cell holds.
struct Occupant
{
  std::uint8_t degree = 0;    ///< Zero for FE_Nothing, and where this rank does not know.
  std::optional<Across> wall; ///< For FE_Nothing: the condition on its neighbours' faces.
};

/// Refuses elements that the estimator does not take.
template <int dim>
Element check_elements(const Solution<dim> &solution, Takes takes);

/// Whether all elements are continuous Lagrange elements or FE_Nothing.
template <int dim>
bool is_lagrange(const Solution<dim> &solution);

/// Refuse, in the name of an estimator, a Lagrange element of higher degree, or several degrees.
void check_lowest_order(const Mesh &mesh, const std::string &estimator);
void check_one_degree(const Mesh &mesh, const std::string &estimator);

/// Fills in the element and the degrees. Returns the occupant of each active cell. Collective.
template <int dim>
std::vector<Occupant> read_elements(const Solution<dim> &solution, Takes takes, Mesh &mesh);

/// Fills in the solution of the owned cells. Collective.
template <int dim>
void read_values(const Solution<dim> &solution, Mesh &mesh);
} // namespace hypercircle::internal

#endif
