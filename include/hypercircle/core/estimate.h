#ifndef HYPERCIRCLE_CORE_ESTIMATE_H
#define HYPERCIRCLE_CORE_ESTIMATE_H

#include <deal.II/lac/vector.h>

#include <hypercircle/core/flux.h>

#include <map>
#include <memory>
#include <string>

namespace hypercircle
{
/// How a value relates to the error.
enum class Kind
{
  approximation,
  upper_bound,
  lower_bound
};

/// What an estimator has found. All but the indicators and the fields is the same on every rank.
template <int dim>
struct Estimate
{
  /// The estimate of |||u - u_h||| over the whole domain.
  double value = 0.;

  /// The share of each cell, by active_cell_index(). It is zero on cells of other ranks.
  dealii::Vector<double> indicators;

  Kind kind = Kind::approximation;

  /// Whether the value is a proven bound of its kind, up to rounding and the quadrature of the
  /// data. If it is not, reason says why.
  bool guaranteed = false;
  std::string reason = "this estimator approximates the error and does not bound it";

  /// The separate terms of a bound, by the names that the estimator's documentation gives.
  std::map<std::string, double> terms;

  /// The equilibrated flux, from EquilibratedFlux.
  std::shared_ptr<const Flux<dim>> flux;

  /// The recovered gradient, from PatchRecovery.
  std::shared_ptr<const VectorField<dim>> gradient;
};
} // namespace hypercircle

#endif
