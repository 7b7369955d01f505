#ifndef HYPERCIRCLE_BOUNDS_CALL_H
#define HYPERCIRCLE_BOUNDS_CALL_H

#include "bounds/equation.h"
#include "extraction/fields/field_reader.h"
#include "extraction/mesh/kept_setup.h"

#include <hypercircle/core/estimator.h>

namespace hypercircle::internal
{
/// Describes the elements, and refuses a call that the estimator does not take. Collective.
template <int dim>
Elements<dim> checked_elements(const Estimator<dim> &estimator, const Solution<dim> &solution,
                               const std::enable_if_t<(dim > 0), AnyProblem<dim>> &problem);

/// The arguments of a call for a bound or an interval. All members are collective.
template <int dim>
struct Call
{
  /// Refuses what the estimator does not take, and reads the mesh. The records follow the true
  /// shape as closely as this @p kind of result needs. The call refers to the solution and the
  /// problem.
  Call(const Estimator<dim> &estimator, const Solution<dim> &solution,
       const AnyProblem<dim> &problem, Kind kind);

  ScaledRows rows() const;
  /// The rows of the dual problem, with this function as their solution. They refer to both
  /// arguments.
  ScaledRows dual_rows(const Solution<dim> &dual, const QuantityWeights &weights) const;

  const StatedEquation<dim> &equation;
  const Elements<dim> elements;
  const std::shared_ptr<Mesh> mesh;
};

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

/// Why the samples of a datum give no guarantee, with the remedy.
std::string objection_to_samples(const Datum &datum);
/// What resolved() has said of a datum.
std::string statement_on_samples(const Datum &datum);

/// Turns a bound that was computed from these rows into an estimate in the user's units, which says
/// what is guaranteed of it. Collective.
template <int dim>
Estimate<dim> to_estimate(const Equation &equation, const Mesh &mesh, const ScaledRows &rows,
                          Bound bound, Kind kind);
} // namespace hypercircle::internal

#endif
