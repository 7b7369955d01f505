#ifndef HYPERCIRCLE_INTEGRATION_GUARANTEE_ROWS_H
#define HYPERCIRCLE_INTEGRATION_GUARANTEE_ROWS_H

#include "extraction/input.h"

#include <hypercircle/core/flux_problem.h>

namespace hypercircle::internal
{
/// One scalar equation of a problem, with its unknown.
struct Row
{
  FEField solution;
  Problem problem;
};

/// The rows of a problem in these units. They refer to the arguments. They refuse a problem whose
/// parts do not fit each other, and are collective.
template <int dim>
std::vector<Row> extract_rows(const Elements<dim> &elements, const Mesh &mesh,
                              const Diffusion<dim> &problem, const Scales &scales);
template <int dim>
std::vector<Row> extract_rows(const Elements<dim> &elements, const Mesh &mesh,
                              const FluxProblem<dim> &problem, const Scales &scales);
template <int dim>
std::vector<Row> extract_rows(const Elements<dim> &elements, const Mesh &mesh,
                              const LinearElasticity<dim> &problem, const Scales &scales);
} // namespace hypercircle::internal

#endif
