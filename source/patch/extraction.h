#ifndef HYPERCIRCLE_PATCH_EXTRACTION_H
#define HYPERCIRCLE_PATCH_EXTRACTION_H

#include "patch/elements.h"
#include "patch/problem.h"

#include <hypercircle/core/estimator.h>

/// @file
/// The way from deal.II's objects to plain records, and back.

namespace hypercircle::internal
{
/// Refuses elements, triangulations and boundary ids that the estimators cannot take. Collective.
/// Returns the boundary ids in use.
template <int dim>
std::set<unsigned> check_supported(const Solution<dim> &solution, const Diffusion<dim> &problem,
                                   Takes takes = Takes::lagrange);

/// The records of the owned cells and of their face neighbours. Collective.
template <int dim>
Mesh extract_mesh(const Solution<dim> &solution, const Diffusion<dim> &problem,
                  Takes takes = Takes::lagrange);

/// The results refer to the arguments.
template <int dim>
Datum extract_datum(const char *name, const ScalarField<dim> &field);

template <int dim>
Problem extract_problem(const Diffusion<dim> &problem);

/// An estimate with these squared indicators on the owned cells, and their norm as its value.
/// Collective.
template <int dim>
Estimate<dim> make_estimate(const Mesh &mesh, const std::vector<double> &indicators_squared);
} // namespace hypercircle::internal

#endif
