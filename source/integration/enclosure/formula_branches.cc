/// @file
/// How a FormulaEnclosure decides, follows and keeps the branches of a formula.

#include "integration/enclosure/formula_enclosure.h"

#include <bitset>
#include <utility>

namespace hypercircle::internal
{
void FormulaEnclosure::evaluate_sign(const Expression::Node &node, const bool with_corners,
                                     State &state)
{
  const State &argument = states[node.arguments[0]];
  const Enclosure &a = argument.value;
  // An analytic function that is not constant vanishes on a set of measure zero.
  const bool zeros_count =
      closed || !with_corners || !a.is_smooth() || a.is_constant() || argument.is_forced ||
      corners[node.arguments[0]].values == Lanes(corners[node.arguments[0]][0]).values;
  const bool has_zeros = a.lower <= 0. && a.upper >= 0.;
  state.signs =
      (a.lower < 0. ? 1 : 0) + (has_zeros && zeros_count ? 2 : 0) + (a.upper > 0. ? 4 : 0);
  if (argument.undefined != Undefined::nowhere)
    state.signs = 8 + (argument.undefined == Undefined::somewhere ? state.signs : 0);
  state.undefined = Undefined::nowhere;
  if (std::bitset<4>(state.signs).count() == 1)
    state.branch = std::ilogb(state.signs) - 1.;
  else if (!std::isnan(state.kept))
    state.signs = 1U << static_cast<unsigned>((state.branch = state.kept) + 1.);

  if (!std::isnan(state.branch))
  {
    state.value = state.branch;
    state.is_forced = state.is_forced || has_zeros || argument.undefined == Undefined::somewhere;
    return;
  }
  state.value = hull(-1., 1., true);
  if (state.open == 0)
    state.open = &state - states.data();
}

void FormulaEnclosure::evaluate_branches(const Expression::Node &node, const bool with_corners,
                                         State &state)
{
  const Enclosure &a = states[node.arguments[0]].value;
  const Enclosure &b = states[node.arguments[1]].value;
  const auto decide = [&](const bool first, const bool second)
  {
    state.branch = first ? 1. : second ? -1. : state.kept;
    state.is_forced = state.is_forced || (!first && !second && !std::isnan(state.kept));
    return state.branch;
  };
  switch (node.operation)
  {
  case Operation::floor:
    state.branch = std::floor(a.lower) == std::floor(a.upper) ? std::floor(a.lower) : state.kept;
    state.is_forced = state.is_forced || !std::isnan(state.kept);
    state.value = std::isnan(state.branch) ? hull(std::floor(a.lower), std::floor(a.upper), true)
                                           : state.branch;
    break;
  case Operation::abs:
    if (!std::isnan(decide(a.lower >= 0., a.upper <= 0.)))
      state.value = state.branch > 0. ? a : -a;
    else
    {
      state.value = hull(a, 0., false);
      state.value.upper = a.magnitude();
    }
    state.value.lower = std::max(state.value.lower, 0.);
    break;
  case Operation::atan2:
    evaluate_angle(node, state);
    break;
  default:
  {
    const Undefined second = states[node.arguments[1]].undefined;
    state.undefined = states[node.arguments[0]].undefined;
    Enclosure lead = node.operation == Operation::min ? b + -a : a + -b; // Of the first argument.
    if (with_corners && lead.is_smooth() && !state.is_forced)
      sharpen(lead, (node.operation == Operation::min ? 1. : -1.) *
                        (corners[node.arguments[1]] - corners[node.arguments[0]]));
    if (!std::isnan(decide(lead.lower >= 0. || second == Undefined::everywhere,
                           lead.upper <= 0. && second == Undefined::nowhere)))
      state.value = state.branch > 0. ? a : b;
    else if (second == Undefined::somewhere)
      state.value = hull(a, b, true);
    else
    {
      state.value = hull(a, b, false);
      state.value.lower = compute(node, a.lower, b.lower);
      state.value.upper = compute(node, a.upper, b.upper);
    }
  }
  }
}

// Only which side of the cut is taken can be in doubt. On the cut the sign of zero decides that.
void FormulaEnclosure::evaluate_angle(const Expression::Node &node, State &state)
{
  constexpr double tiny = std::numeric_limits<double>::min();
  const State &argument = states[node.arguments[0]];
  Enclosure y = argument.value;
  const bool is_signed_zero = y.magnitude() == 0. && !argument.is_unsigned_zero;
  // The zeros of a smooth function have no measure.
  const bool zeros_are_above = formula.nodes[node.arguments[0]].operation == Operation::abs ||
                               (y.is_smooth() && !y.is_constant());
  if (is_signed_zero)
    state.branch = std::copysign(1., y.lower);
  else if (y.lower > 0. || (y.lower == 0. && zeros_are_above) || y.upper < 0.)
    state.branch = y.upper < 0. ? -1. : 1.;
  else
  {
    state.branch = state.kept;
    state.is_forced = state.is_forced || !std::isnan(state.kept);
  }

  y.lower = state.branch > 0. ? std::max(y.lower, 0.) + 0. : std::min(y.lower, -tiny);
  y.upper = state.branch < 0. ? std::min(y.upper, -tiny) : std::max(y.upper, 0.) + 0.;
  state.value = atan2(y, states[node.arguments[1]].value);
}

void FormulaEnclosure::find_sign_of_zero(const Expression::Node &node, State &state) const
{
  const State &a = states[node.arguments[0]];
  const State &b = states[node.arguments[1]];
  const auto has_sign = [](const State &factor)
  {
    return factor.value.is_constant() ? !factor.is_unsigned_zero
                                      : factor.value.least_magnitude() > 0.;
  };
  if (node.operation == Operation::multiply || node.operation == Operation::divide)
  {
    state.is_unsigned_zero = !has_sign(a) || !has_sign(b);
    state.value = std::signbit(a.value.upper) == std::signbit(b.value.upper) ? 0. : -0.;
  }
  else if (node.operation == Operation::select && a.value.is_constant())
    state.is_unsigned_zero = states[node.arguments[a.value.lower != 0. ? 1 : 2]].is_unsigned_zero;
  else
    state.is_unsigned_zero =
        node.operation != Operation::compare && (!a.value.is_constant() || !b.value.is_constant() ||
                                                 a.is_unsigned_zero || b.is_unsigned_zero);
}

Enclosure FormulaEnclosure::follow_signs(const unsigned depth)
{
  constexpr unsigned greatest_depth = 3;
  evaluate(true, std::exchange(first_stale, states.size()));
  const auto open = std::find_if(formula.outputs.begin(), formula.outputs.end(),
                                 [&](const unsigned i) { return states[i].open != 0; });
  if (open == formula.outputs.end() || depth == greatest_depth)
    return result();

  const std::size_t node = states[*open].open;
  State &sign = states[node];
  const auto keep = [&](const double branch)
  {
    sign.kept = branch;
    first_stale = std::min(first_stale, node);
  };
  const unsigned level = formula.nodes[node].arguments[0];
  const bool is_cut = depth == 0 && formula.outputs.size() == 1 && sign.signs == 1 + 4 &&
                      states[level].value.is_smooth() && !states[level].is_forced;
  if (const Enclosure &value = states[level].value; is_cut)
    cut.emplace(corners[level], value.term(2) + value.drift.value + states[level].rounding);

  std::optional<Enclosure> all;
  for (unsigned signs = sign.signs, i = 0; i < 4; ++i)
    if (((signs >> i) & 1U) == 1)
    {
      keep(i - 1.);
      const Enclosure one = follow_signs(depth + 1);
      if (is_cut)
        cut.value().sides[i / 2] = {one.lower, one.upper};
      all = all ? hull(*all, one, true) : one;
    }
  keep(NAN);
  return *all;
}

Enclosure FormulaEnclosure::operator()(const LaneVector &at_corners)
{
  corners.resize(states.size());
  formula.evaluate<n_lanes>(at_corners[0].values.data(), corners[0].values.data());
  cut.reset();
  first_stale = 0;
  return follow_signs(0);
}

void FormulaEnclosure::keep_branches(const LaneVector &at_corners)
{
  corners.resize(states.size());
  formula.evaluate<n_lanes>(at_corners[0].values.data(), corners[0].values.data());
  evaluate(true);
  for (State &state : states)
    state.kept = state.branch;
}

Expression FormulaEnclosure::on_kept_branches() const
{
  Expression result;
  const auto copy = [&](const unsigned node, const auto &self) -> unsigned
  {
    const auto decided = [&](const unsigned i) -> std::optional<unsigned>
    {
      const Expression::Node &own = formula.nodes[i];
      const double branch = states[i].kept;
      if ((own.operation == Operation::sign || own.operation == Operation::floor) &&
          !std::isnan(branch))
        return result.number(branch == 2. && own.operation == Operation::sign ? NAN : branch);
      const bool is_right =
          own.operation == Operation::atan2 && states[own.arguments[1]].value.lower > 0.;
      if (own.operation != Operation::atan2 || (std::isnan(branch) && !is_right))
        return {};
      const unsigned y = self(own.arguments[0], self);
      const unsigned x = self(own.arguments[1], self);
      if (std::isnan(branch))
        return result.apply(Operation::atan2, y, result.apply(Operation::abs, x));
      return result.simplify(Operation::multiply, result.number(branch),
                             result.apply(Operation::atan2, result.apply(Operation::abs, y), x));
    };
    Expression part = formula;
    part.outputs = {node};
    return result.insert(part, decided, true)[0];
  };
  return result.extract({copy(formula.outputs[0], copy)});
}
} // namespace hypercircle::internal
