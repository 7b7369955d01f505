#ifndef HYPERCIRCLE_PATCH_ELEMENTS_H
#define HYPERCIRCLE_PATCH_ELEMENTS_H

#include "patch/mesh.h"
#include <hypercircle/core/solution.h>

/// @file
/// The finite elements that the estimators take, and their way into the records.

namespace hypercircle::internal
{
constexpr unsigned max_degree = 8;

enum class Takes
{
  lagrange,
  any_element ///< Also the nonconforming and the mixed ones.
};

/// Refuses an element that the estimator does not take.
template <int dim>
Element check_element(const dealii::FiniteElement<dim> &fe, Takes takes);

/// Refuses a Lagrange element of higher degree in the name of an estimator.
void check_lowest_order(const Mesh &mesh, const std::string &estimator);

/// Fills in the element and the solution of the owned cells. Collective.
template <int dim>
void read_values(const Solution<dim> &solution, Mesh &mesh);
} // namespace hypercircle::internal

#endif
