#ifndef HYPERCIRCLE_CORE_ESTIMATE_H
#define HYPERCIRCLE_CORE_ESTIMATE_H

#include <deal.II/lac/vector.h>

#include <hypercircle/core/flux.h>
#include <hypercircle/core/interval.h>

#include <map>
#include <memory>
#include <optional>
#include <string>

namespace hypercircle
{
/// How a value relates to the error.
enum class Kind
{
  approximation,
  upper_bound,
  lower_bound,
  interval ///< The value is half the width of Estimate::interval, and says nothing of the energy
           ///< norm.
};

/// What an estimator has found. All but the indicators and the fields is the same on every rank.
template <int dim>
struct Estimate
{
  /// The estimate of |||u - u_h||| over the whole domain.
  double value = 0.;

  /// The share of each cell, by active_cell_index(). It is zero on cells of other ranks.
  dealii::Vector<double> indicators;

  /// Whether the value is meant as a bound, and from which side.
  Kind kind = Kind::approximation;

  /// Whether the value is a bound of its kind on the true shape, up to rounding and to what the
  /// samples of a callable do not show.
  bool guaranteed = false;
  /// Why the value is not guaranteed, or empty.
  std::string reason = "this estimator approximates the error and does not bound it";

  /// The separate terms of a bound, by the names that the estimator's documentation gives.
  std::map<std::string, double> terms;

  /// The equilibrated flux, from EquilibratedFlux.
  std::shared_ptr<const Flux<dim>> flux;

  /// The recovered gradient, from PatchRecovery.
  std::shared_ptr<const VectorField<dim>> gradient;

  /// Whether the guarantee rests on no samples, as with data that are numbers and Formula objects.
  bool proven = false;

  /// The samples that a guarantee rests on, in words. It is empty if there are none.
  std::string assumption;

  /// The share of the curved shape in an upper bound or an interval: the norm of its part of the
  /// indicators. The value includes it. For a lower bound, by how much the shape has lowered that.
  double geometry = 0.;

  /// The share of each cell in that, in the form of the indicators.
  dealii::Vector<double> geometry_indicators;

  /// Whether the guarantee is missing because cells are too coarse for the curved shape. Refinement
  /// by the indicators mends that, if the shape is smooth.
  bool too_coarse = false;

  /// Whether the value is a bound of its kind on the dual norm of the residual, although it is not
  /// `guaranteed` to bound the error. `reason` then says what is not known of the equation.
  bool bounds_residual = false;

  /// Why the value may mislead, or empty. It does not touch a guarantee.
  std::string warning;

  /// From GoalInterval: where the quantity of the exact solution lies.
  std::optional<Interval> interval;

  /// From GoalInterval: the upper bound for the solution.
  std::shared_ptr<const Estimate> primal;

  /// The same for the dual solution.
  std::shared_ptr<const Estimate> dual;

  /// From EquilibratedFlux for a LinearElasticity: the rows of the equilibrated stress, which is
  /// symmetric in the mean only. Their Flux::boundary_integral() is the force on the body.
  std::vector<std::shared_ptr<const Flux<dim>>> stress;
};
} // namespace hypercircle

#endif
