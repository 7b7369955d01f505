#ifndef HYPERCIRCLE_EXTRACTION_INPUT_H
#define HYPERCIRCLE_EXTRACTION_INPUT_H

#include "extraction/fields/field_reader.h"
#include "extraction/mesh/kept_setup.h"
#include "extraction/problem/problem_reader.h"

#include <hypercircle/core/estimator.h>

namespace hypercircle::internal
{
/// The arguments of a call as plain records, which is all that the estimators see.
struct Input
{
  /// The problem refers to the original. Collective.
  template <int dim>
  Input(const Elements<dim> &elements, const Diffusion<dim> &given,
        const bool with_boundary_edges = false)
      : records(KeptSetup::share_mesh(elements, with_boundary_edges)), mesh(*records),
        solution(extract_field(elements, mesh)), problem(extract_problem(mesh, given))
  {
  }

  std::shared_ptr<Mesh> records;
  Mesh &mesh;
  FEField solution;
  Problem problem;
};

/// Describes the elements, and refuses a call that the estimator does not take. Collective.
template <int dim, template <int> class ProblemType>
Elements<dim> checked_elements(const Estimator<dim> &estimator, const Solution<dim> &solution,
                               const ProblemType<dim> &problem);

/// An estimate with these squared indicators on the owned cells, and their norm as its value.
/// Collective.
template <int dim>
Estimate<dim> make_estimate(const Mesh &mesh, const std::vector<double> &indicators_squared)
{
  Estimate<dim> estimate;
  estimate.indicators.reinit(mesh.n_active_cells);
  for_each_index(mesh.n_owned, light_chunk,
                 [&](const unsigned cell) {
                   estimate.indicators[mesh.active_cell_indices[cell]] =
                       std::sqrt(indicators_squared[cell]);
                 });
  estimate.value = std::sqrt(mesh.sum(indicators_squared));
  AssertThrow(
      std::isfinite(estimate.value),
      Error("The estimate is not finite. Scale the data so that their squares fit a double."));
  return estimate;
}
} // namespace hypercircle::internal

#endif
