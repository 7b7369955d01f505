#ifndef HYPERCIRCLE_DRIVER_VERDICT_H
#define HYPERCIRCLE_DRIVER_VERDICT_H

#include "driver/text.h"

#include <hypercircle/core/estimate.h>

#include <optional>

namespace hypercircle::driver
{
/// A bound to five digits, rounded away from the error so that what is printed holds too.
inline std::string show_bound(const double value, const Kind kind)
{
  const double outward = kind == Kind::upper_bound ? 1. : -1.;
  std::string nearest = format("%.4e", value);
  const double shown = std::strtod(nearest.c_str(), nullptr);
  if ((shown - value) * outward >= 0.)
    return nearest;
  return format("%.4e", shown + outward * 1e-4 * std::pow(10., std::floor(std::log10(value))));
}

/// One sentence on what the estimates, of which the first leads, say of the error.
template <int dim>
std::string describe_error(const std::vector<Estimate<dim>> &estimates)
{
  std::optional<double> lower;
  std::optional<double> upper;
  for (const Estimate<dim> &estimate : estimates)
    if (estimate.guaranteed && estimate.kind == Kind::upper_bound)
      upper = std::min(upper.value_or(estimate.value), estimate.value);
    else if (estimate.guaranteed && estimate.kind == Kind::lower_bound)
      lower = std::max(lower.value_or(estimate.value), estimate.value);

  if (upper && lower)
    // At rounding level the bounds can cross.
    return "The error is guaranteed to lie in [" +
           show_bound(*lower <= *upper ? *lower : 0., Kind::lower_bound) + ", " +
           show_bound(*upper, Kind::upper_bound) + "].";
  if (upper)
    return "The error is guaranteed to be at most " + show_bound(*upper, Kind::upper_bound) + ".";
  std::string text;
  if (!estimates[0].guaranteed)
    text = "The error is estimated at " + format("%.4e", estimates[0].value) +
           ", which is not guaranteed: " + estimates[0].reason + ".";
  if (lower)
    text += " The error is guaranteed to be at least " + show_bound(*lower, Kind::lower_bound) +
            ", and may be larger.";
  return trim(text);
}

/// The terms of a bound that are not zero, greatest first.
inline std::string describe_terms(const std::map<std::string, double> &terms)
{
  std::multimap<double, std::string, std::greater<>> sorted;
  for (const auto &[name, value] : terms)
    if (value != 0.)
      sorted.emplace(value, name);
  std::vector<std::string> parts;
  parts.reserve(sorted.size());
  for (const auto &[value, name] : sorted)
    parts.push_back(name + " " + format("%.2e", value));
  return join(parts);
}
} // namespace hypercircle::driver

#endif
