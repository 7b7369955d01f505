#ifndef HYPERCIRCLE_PATCH_EXTRACTION_H
#define HYPERCIRCLE_PATCH_EXTRACTION_H

#include "patch/elements.h"
#include "patch/problem.h"
#include "reference/to_quadrature.h"

#include <hypercircle/core/estimator.h>

/// @file
/// The way from deal.II's objects to plain records, and back.

namespace hypercircle::internal
{
/// Refuses elements and triangulations that the estimators cannot take.
template <int dim>
void check_supported(const Solution<dim> &solution, Takes takes = Takes::lagrange);

/// Takes the boundary ids of this rank, and returns those of all. Refuses a Neumann id that is not
/// among them. Collective.
std::set<unsigned> check_boundary_ids(const Communicator &ranks, const std::set<unsigned> &own,
                                      const std::set<dealii::types::boundary_id> &neumann_ids);

/// The records of the owned cells and of their face neighbours. Collective.
template <int dim>
Mesh extract_mesh(const Solution<dim> &solution,
                  const std::set<dealii::types::boundary_id> &neumann_ids,
                  Takes takes = Takes::lagrange);

template <int dim>
Mesh extract_mesh(const Solution<dim> &solution, const Diffusion<dim> &problem,
                  const Takes takes = Takes::lagrange)
{
  return extract_mesh(solution, problem.neumann_ids, takes);
}

template <int dim>
Location<dim> to_location(const Site &site)
{
  return {to_point<dim>(site.x), site.material, site.boundary, to_point<dim>(site.normal)};
}

/// The same datum, but zero on the faces towards FE_Nothing.
Datum zero_on_walls(Datum datum);

/// The units in which a and u are measured. They are powers of four, so that no digit changes.
struct Scales
{
  double coefficient = 1.;
  double solution = 1.;
};

/// The results refer to the arguments.
template <int dim>
Datum extract_datum(const char *name, const ScalarField<dim> &field, double factor = 1.);

template <int dim>
Problem extract_problem(const Diffusion<dim> &problem, const Scales &scales = {});

/// An estimate with these squared indicators on the owned cells, and their norm as its value.
/// Collective.
template <int dim>
Estimate<dim> make_estimate(const Mesh &mesh, const std::vector<double> &indicators_squared);
} // namespace hypercircle::internal

#endif
