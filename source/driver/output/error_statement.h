#ifndef HYPERCIRCLE_DRIVER_OUTPUT_ERROR_STATEMENT_H
#define HYPERCIRCLE_DRIVER_OUTPUT_ERROR_STATEMENT_H

#include "driver/output/history.h"
#include "driver/text.h"

#include <hypercircle/core/estimate.h>

#include <vector>

namespace hypercircle::driver
{
/// A bound to five digits, moved away from the error by an allowance for rounding and then rounded
/// that way, so that what is printed holds too.
inline std::string show_bound(const double bound, const Kind kind, const double rounding)
{
  const double outward = kind == Kind::upper_bound ? 1. : -1.;
  const double value = std::max(0., bound + (std::isfinite(rounding) ? outward * rounding : 0.));
  std::string nearest = format("%.4e", value);
  const double shown = std::strtod(nearest.c_str(), nullptr);
  if ((shown - value) * outward >= 0.)
    return nearest;
  return format("%.4e", shown + outward * 1e-4 * std::pow(10., std::floor(std::log10(value))));
}

/// The best guaranteed bound of a kind, or null.
template <int dim>
const Estimate<dim> *best_bound(const std::vector<Estimate<dim>> &estimates, const Kind kind)
{
  const Estimate<dim> *best = nullptr;
  for (const Estimate<dim> &estimate : estimates)
    if (estimate.guaranteed && estimate.kind == kind &&
        (best == nullptr || (estimate.value < best->value) == (kind == Kind::upper_bound)))
      best = &estimate;
  return best;
}

/// If a guaranteed lower bound exceeds an upper one by more than @p rounding, withdraws every
/// guarantee and returns the finding. Otherwise the text is empty.
template <int dim>
std::string check_bounds(std::vector<Estimate<dim>> &estimates,
                         const std::vector<std::string> &names, const double rounding)
{
  const Estimate<dim> *lower = best_bound(estimates, Kind::lower_bound);
  const Estimate<dim> *upper = best_bound(estimates, Kind::upper_bound);
  if (lower == nullptr || upper == nullptr || lower->value <= (1. + 1e-9) * upper->value + rounding)
    return "";
  for (Estimate<dim> &estimate : estimates)
    estimate.guaranteed = false;
  const auto show = [&](const Estimate<dim> *bound)
  { return format("%.6e", bound->value) + " of " + quote(names[bound - estimates.data()]); };
  return "The lower bound " + show(lower) + " exceeds the upper bound " + show(upper) +
         ". One of them is false, so nothing is known of the error.";
}

/// If a guaranteed interval does not meet one of an earlier cycle, withdraws all guarantees of the
/// estimates and those of the history's intervals, and returns the finding. Otherwise the text is
/// empty.
template <int dim>
std::string check_intervals(std::vector<Estimate<dim>> &estimates, History &history)
{
  const Estimate<dim> *goal = best_bound(estimates, Kind::interval);
  if (goal == nullptr || !goal->interval)
    return "";
  const std::size_t k = goal - estimates.data();
  const Interval now = *goal->interval;
  const auto earlier =
      std::find_if(history.rows.begin(), history.rows.end(),
                   [&](const Row &row)
                   {
                     return row.results[k].guaranteed && row.quantity &&
                            (row.quantity->high < now.low || now.high < row.quantity->low);
                   });
  if (earlier == history.rows.end())
    return "";
  for (Estimate<dim> &estimate : estimates)
    estimate.guaranteed = false;
  for (Row &row : history.rows)
    row.results[k].guaranteed = false;
  return "The interval " + show_interval(now) + " does not meet the interval " +
         show_interval(earlier->quantity.value()) + " of cycle " + std::to_string(earlier->cycle) +
         ". One of them is false, so nothing is known of the quantity.";
}

/// What the estimates, of which the first leads, say of the error. Bounds have been checked, and
/// may be off by @p rounding.
template <int dim>
std::string describe_error(const std::vector<Estimate<dim>> &estimates, const double rounding = 0.)
{
  const Estimate<dim> *lower = best_bound(estimates, Kind::lower_bound);
  const Estimate<dim> *upper = best_bound(estimates, Kind::upper_bound);
  if (upper != nullptr && lower != nullptr && lower->value > upper->value)
    return "The bounds agree up to rounding: the lower one is " + format("%.4e", lower->value) +
           ", and the upper one " + format("%.4e", upper->value) + ".";
  if (upper != nullptr && lower != nullptr)
    return "The error is guaranteed to lie in [" +
           show_bound(lower->value, Kind::lower_bound, rounding) + ", " +
           show_bound(upper->value, Kind::upper_bound, rounding) + "].";
  if (upper != nullptr)
    return "The error is guaranteed to be at most " +
           show_bound(upper->value, Kind::upper_bound, rounding) + ".";
  std::string text;
  const auto first = std::find_if(estimates.begin(), estimates.end(),
                                  [](const Estimate<dim> &e) { return !e.interval; });
  if (first != estimates.end() && !first->guaranteed)
    text = "The error is estimated at " + format("%.4e", first->value) +
           ", which is not guaranteed: " + first->reason + ".";
  if (lower != nullptr)
    text += " The error is guaranteed to be at least " +
            show_bound(lower->value, Kind::lower_bound, rounding) + ", and may be larger.";
  return trim(text);
}

/// What an estimate with an interval says of the quantity, together with the guaranteed intervals
/// of the cycles before.
template <int dim>
std::string describe_quantity(const Estimate<dim> &goal, const History &history)
{
  Interval common = goal.interval.value();
  for (const Row &row : history.rows)
    if (goal.guaranteed && row.quantity &&
        row.results[history.quantity_estimator.value()].guaranteed)
      common = {std::max(common.low, row.quantity->low), std::min(common.high, row.quantity->high)};
  const std::string range = show_interval(common);
  return goal.guaranteed ? "The quantity is guaranteed to lie in " + range + "."
                         : "The quantity is estimated to lie in " + range +
                               ", which is not guaranteed: " + goal.reason + ".";
}

/// What the best bound assumes, or an empty text.
template <int dim>
std::string describe_assumption(const std::vector<Estimate<dim>> &estimates)
{
  const Estimate<dim> *bound = best_bound(estimates, Kind::upper_bound);
  if (bound == nullptr)
    bound = best_bound(estimates, Kind::lower_bound);
  if (const Estimate<dim> *goal = best_bound(estimates, Kind::interval);
      goal != nullptr && !goal->assumption.empty())
    return goal->assumption + ".";
  if (bound == nullptr || bound->assumption.empty())
    return "";
  return bound->assumption + ".";
}

/// The terms of a bound that are not zero, greatest first.
inline std::string describe_terms(const std::map<std::string, double> &terms)
{
  std::multimap<double, std::string, std::greater<>> sorted;
  for (const auto &[name, value] : terms)
    if (value != 0.)
      sorted.emplace(value, name);
  return join_as(sorted,
                 [](const auto &term) { return term.second + " " + format("%.2e", term.first); });
}
} // namespace hypercircle::driver

#endif
