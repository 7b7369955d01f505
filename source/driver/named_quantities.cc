#include "driver/named_quantities.h"

#include "driver/problems/quantity_blocks.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
/// An estimate has stalled if so many cycles leave this share of its width.
constexpr std::size_t stalled_cycles = 8;
constexpr double stalled_share = 0.7;
} // namespace

std::vector<History::Named> list_named_quantities(const Settings &settings,
                                                  const std::vector<std::string> &estimators)
{
  std::vector<History::Named> named;
  for (const Settings::Block &block : settings.blocks("Quantities"))
  {
    if (std::count(estimators.begin(), estimators.end(), block.name) > 0)
      block.refuse("", "an estimator of this run has that name. Choose another.");
    named.push_back({block.name, describe_quantity(block), block.number("Tolerance")});
  }
  return named;
}

template <int dim>
bool NamedQuantities<dim>::has_tolerance() const
{
  return std::any_of(history.named.begin(), history.named.end(),
                     [](const History::Named &quantity) { return quantity.tolerance > 0.; });
}

template <int dim>
bool NamedQuantities<dim>::wants_refinement(const std::size_t k) const
{
  const double tolerance = history.named[k].tolerance;
  return tolerance > 0. ? !(estimates[k].value < tolerance) || estimates[k].too_coarse
                        : !has_tolerance();
}

template <int dim>
bool NamedQuantities<dim>::is_at_rounding(const std::size_t k) const
{
  return !estimates[k].too_coarse && estimates[k].value <= 2. * estimates[k].terms.at("rounding");
}

template <int dim>
bool NamedQuantities<dim>::has_stalled(const std::size_t k) const
{
  if (estimates[k].guaranteed || estimates[k].too_coarse || history.rows.size() <= stalled_cycles)
    return false;
  const double before =
      history.rows[history.rows.size() - 1 - stalled_cycles].named[k].half_width();
  return std::all_of(history.rows.end() - stalled_cycles / 2, history.rows.end(),
                     [&](const Row &row)
                     { return row.named[k].half_width() > stalled_share * before; });
}

template <int dim>
bool NamedQuantities<dim>::meet_tolerances() const
{
  for (std::size_t k = 0; k < estimates.size(); ++k)
    if (history.named[k].tolerance > 0. && wants_refinement(k))
      return false;
  return true;
}

template <int dim>
std::string NamedQuantities<dim>::obstacle() const
{
  std::string result;
  for (std::size_t k = 0; k < estimates.size(); ++k)
    if (wants_refinement(k) && has_stalled(k))
      result = "the quantity " + quote(history.named[k].name) + " does not settle";
    else if (wants_refinement(k) && !is_at_rounding(k))
      return "";
    else if (wants_refinement(k) && result.empty())
      result = "the quantities reached rounding level";
  return result;
}

template <int dim>
std::string NamedQuantities<dim>::contradiction() const
{
  for (std::size_t k = 0; k < estimates.size(); ++k)
    for (const Row &row : history.rows)
      if (const Interval now = estimates[k].interval.value(), before = row.named[k].interval;
          estimates[k].guaranteed && row.named[k].guaranteed &&
          (before.high < now.low || now.high < before.low))
        return "The interval " + show_interval(now) + " of " + quote(history.named[k].name) +
               " does not meet its interval " + show_interval(before) + " of cycle " +
               std::to_string(row.cycle) +
               ". One of them is false, so nothing is known of the quantities.";
  return "";
}

template <int dim>
dealii::Vector<double> NamedQuantities<dim>::indicators(const Estimate<dim> *estimate,
                                                        const double tolerance) const
{
  dealii::Vector<double> squares(estimates[0].indicators.size());
  // With the logarithm, the widest quantity leads and none is left to wait.
  const auto add = [&](const Estimate<dim> &part, const double wanted)
  {
    const double weight = wanted > 0. ? std::log(2. + std::min(part.value / wanted, 1e100)) : 1.;
    for (std::size_t i = 0; i < squares.size() && part.value > 0.; ++i)
      squares[i] += weight * std::pow(part.indicators[i] / part.value, 2);
  };
  for (std::size_t k = 0; k < estimates.size(); ++k)
    if (wants_refinement(k) && !has_stalled(k) && !is_at_rounding(k))
      add(estimates[k], history.named[k].tolerance);
  if (estimate != nullptr && tolerance > 0. &&
      (estimate->value >= tolerance || estimate->too_coarse))
    add(*estimate, tolerance);
  for (double &square : squares)
    square = std::sqrt(square);
  return squares;
}

template <int dim>
typename NamedQuantities<dim>::Verdict NamedQuantities<dim>::verdict(const std::size_t k) const
{
  const Estimate<dim> &last = estimates[k];
  Verdict result{last.interval.value(), last.guaranteed,
                 last.guaranteed ? last.assumption : last.reason, ""};
  for (const Row &row : history.rows)
    if (const auto &[interval, guaranteed] = row.named[k]; guaranteed && last.guaranteed)
      result.interval = {std::max(result.interval.low, interval.low),
                         std::min(result.interval.high, interval.high)};
  if (wants_refinement(k) && has_stalled(k))
    result.shortfall = "It does not settle under refinement, so its true value may be infinite, as "
                       "at a sharp corner or where two given values meet.";
  else if (history.named[k].tolerance > 0. && wants_refinement(k))
    result.shortfall = "It misses the tolerance " + format("%g", history.named[k].tolerance) + ".";
  return result;
}

template <int dim>
std::string NamedQuantities<dim>::statement(const std::size_t k) const
{
  const Verdict found = verdict(k);
  return trim(quote(history.named[k].name) +
              (found.is_guaranteed ? " is guaranteed" : " is estimated") + " to lie in " +
              show_interval(found.interval) +
              (!found.is_guaranteed    ? ", which is not guaranteed: "
               : found.grounds.empty() ? ""
                                       : "; ") +
              found.grounds + ". " + found.shortfall);
}

template class NamedQuantities<2>;
template class NamedQuantities<3>;
} // namespace hypercircle::driver
