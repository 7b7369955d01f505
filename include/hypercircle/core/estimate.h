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
  /// Whether the error is guaranteed to be at most the tolerance, or for an interval half its
  /// width. This is the call to stop on. A lower bound and an approximation never certify.
  bool certifies(const double tolerance) const
  {
    return guaranteed && (kind == Kind::upper_bound || kind == Kind::interval) &&
           value <= tolerance;
  }

  /// The estimate of |||u - u_h||| over the whole domain.
  double value = 0.;

  /// The share of each cell, by active_cell_index(). It is zero on cells of other ranks.
  dealii::Vector<double> indicators;

  /// Whether the value is meant as a bound, and from which side.
  Kind kind = Kind::approximation;

  /// Whether the value is a bound of its kind for the stated problem on the true shape. It is false
  /// if a datum can only be sampled, unless resolved() vouches for the samples.
  bool guaranteed = false;
  /// Why the value is not guaranteed, and what mends that. It is empty for a guaranteed value.
  std::string reason = "this estimator approximates the error and does not bound it";

  /// The separate terms of a bound, by the names that the estimator's documentation gives.
  std::map<std::string, double> terms;

  /// The equilibrated flux, from EquilibratedFlux.
  std::shared_ptr<const Flux<dim>> flux;

  /// The recovered gradient, from PatchRecovery.
  std::shared_ptr<const VectorField<dim>> gradient;

  /// Whether the guarantee rests on no samples at all: neither those that resolved() vouches for,
  /// nor those of a manifold.
  bool proven = false;

  /// What a guarantee rests on, and what it leaves out, in words. It may be empty.
  std::string assumption;

  /// The share of the curved shape in an upper bound or an interval: the norm of its part of the
  /// indicators. The value includes it. For a lower bound, by how much the shape has lowered that.
  double geometry = 0.;

  /// The share of each cell in that, in the form of the indicators.
  dealii::Vector<double> geometry_indicators;

  /// Whether the guarantee is missing because cells are too coarse for the curved shape.
  /// Refinement by the indicators mends that, if the shape is smooth.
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
