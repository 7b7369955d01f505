#ifndef HYPERCIRCLE_TIME_TIME_STATE_H
#define HYPERCIRCLE_TIME_TIME_STATE_H

#include "bounds/call.h"
#include "time/mass_solver.h"
#include "time/mesh_change.h"
#include "time/time_step.h"

#include <hypercircle/time/time_bound.h>

namespace hypercircle::internal
{
/// What is known of the guarantee of a run. The members are those of Estimate.
struct Verdict
{
  void fail(const std::string &text) { reason = first_failure({reason, text}); }
  void assume(const std::string &text)
  {
    if (text.find(assumption) != std::string::npos)
      assumption = text;
    else if (assumption.find(text) == std::string::npos)
      assumption += "; " + text;
  }

  /// Adds the findings of the stationary bound at a level. Collective.
  template <int dim>
  void add(const Equation &equation, const LevelResidual &residual)
  {
    const ScaledRows rows(residual.mesh,
                          [&](const Scales &) {
                            return std::vector{Row{residual.level->solution, residual.problem}};
                          });
    const Estimate<dim> own =
        to_estimate<dim>(equation, residual.mesh, rows, residual.bound, Kind::upper_bound);
    too_coarse = too_coarse || own.too_coarse;
    fail(own.reason);
    assume(own.assumption);
    warning = own.warning;
  }

  /// Returns an estimate with this verdict.
  template <typename Result>
  Result given_to(Result estimate) const
  {
    estimate.guaranteed = reason.empty();
    estimate.reason = reason;
    estimate.assumption = reason.empty() ? assumption : "";
    estimate.proven = reason.empty() && assumption.empty();
    estimate.too_coarse = too_coarse;
    return estimate;
  }

  std::string reason, assumption, warning;
  bool too_coarse = false;
};

/// Returns the verdict with what the user has said of a datum, if that can only be sampled.
inline Verdict with_samples_of(const Datum &datum, Verdict verdict)
{
  if (datum.is_sampled() && datum.sampling.feature_width == 0.)
    verdict.fail(objection_to_samples(datum));
  else if (datum.is_sampled())
    verdict.assume("the guarantee assumes that " + statement_on_samples(datum));
  return verdict;
}

/// Why the rate of a level is not continuous, or an empty text. A difference quotient has the
/// rounding of the solution over the length @p tau of the step. Collective.
inline std::string check_rate(const Mesh &mesh, const TimeLevel &level, const double tau)
{
  FEField rate = level.rate.value();
  rate.largest_value += level.solution.largest_value / tau;
  rate.update_ghost_values(mesh);
  return check_continuity(mesh, rate, {});
}

/// What the square of a bound gains in a step, from an integral of squares and one of norms.
inline double squared_gain(const double bound, const double squares, const double norms)
{
  return squares + norms * (2. * std::sqrt(bound * bound + squares) + norms);
}

/// All that a TimeBound keeps from one call to the next. Copies share the large parts.
struct TimeState
{
  std::shared_ptr<SetupCache> cache;
  std::shared_ptr<const HeatData> first_data, data;

  /// @name Of the present mesh
  /// @{
  std::shared_ptr<const HeatMesh> setting;
  std::shared_ptr<const std::vector<Lineage>> lineages;
  std::shared_ptr<const MassSolver> mass_solver; ///< It is made on first use.
  /// @}

  /// The last level and, unless the last call made no step, the one before it.
  std::shared_ptr<const TimeLevel> level, level_before;
  StepTerms last_terms; ///< The terms of the reconstruction that the last step has chosen.
  std::size_t n_calls = 1;
  std::optional<double> friedrichs_constant; ///< The first step finds it.

  double bound = 0.; ///< X, without the lifting at the last level.
  std::map<std::string, double> squared_terms;
  Verdict verdict;
};

/// An estimate whose indicators have these relative squares, and the norm @p space_share.
/// Collective.
template <int dim>
TimeEstimate<dim> with_shares(const Mesh &mesh, const std::vector<double> &squares,
                              const double space_share, const double time_share)
{
  TimeEstimate<dim> result{make_estimate<dim>(mesh, squares), space_share, time_share};
  result.indicators *= quotient(space_share, result.value);
  result.kind = Kind::upper_bound;
  return result;
}

/// The field of another vector of the run. Refuses one of other elements. Collective.
template <int dim>
FEField read_field(const Mesh &mesh, const Solution<dim> &given)
{
  const Elements<dim> elements(given);
  if (mesh.ranks.any(elements.family != ElementFamily::lagrange ||
                     elements.degrees != mesh.degrees ||
                     given.dof_handler.get_triangulation().n_active_cells() != mesh.n_active_cells))
    refuse("A rate or a dual solution must have the DoFHandler of the solution.");
  return extract_field(elements, mesh);
}
} // namespace hypercircle::internal

#endif
