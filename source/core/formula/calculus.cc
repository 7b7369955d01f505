#include "core/formula/calculus.h"

#include <cmath>

namespace hypercircle::internal
{
namespace
{
/// A node with its formula, so that derivatives can be written with operators.
struct Term
{
  Term apply(const Operation operation, const Term &other) const
  {
    return {formula, formula->simplify(operation, node, other.node)};
  }
  Term apply(const Operation operation) const { return apply(operation, *this); }
  Term number(const double value) const { return {formula, formula->number(value)}; }

  Term operator+(const Term &other) const { return apply(Operation::add, other); }
  Term operator-(const Term &other) const { return apply(Operation::subtract, other); }
  Term operator*(const Term &other) const { return apply(Operation::multiply, other); }
  Term operator/(const Term &other) const { return apply(Operation::divide, other); }

  /// The first term where this one is less than the second, and elsewhere the other.
  Term if_less(const Term &limit, const Term &then, const Term &otherwise) const
  {
    return {formula, formula->select(formula->compare(node, limit.node, true, false, false),
                                     then.node, otherwise.node)};
  }

  Expression *formula;
  unsigned node;
};

/// The derivative of a smooth function f of one argument, by that argument a.
Term outer_derivative(const Operation function, const Term &f, const Term &a)
{
  const Term one = a.number(1.);
  const auto inverse_root = [&](const Term &x) { return one / x.apply(Operation::sqrt); };
  switch (function)
  {
  case Operation::negate:
    return a.number(-1.);
  case Operation::square:
    return a.number(2.) * a;
  case Operation::sqrt:
    return a.number(0.5) / f;
  case Operation::exp:
    return f;
  case Operation::log:
  case Operation::log2:
  case Operation::log10:
    return a.number(M_E).apply(function) / a;
  case Operation::sin:
    return a.apply(Operation::cos);
  case Operation::cos:
    return a.apply(Operation::sin).apply(Operation::negate);
  case Operation::tan:
    return one + f * f;
  case Operation::asin:
    return inverse_root(one - a * a);
  case Operation::acos:
    return inverse_root(one - a * a).apply(Operation::negate);
  case Operation::atan:
    return one / (one + a * a);
  case Operation::sinh:
    return a.apply(Operation::cosh);
  case Operation::cosh:
    return a.apply(Operation::sinh);
  case Operation::tanh:
    return one - f * f;
  case Operation::asinh:
    return inverse_root(a * a + one);
  case Operation::acosh:
    return inverse_root(a * a - one);
  case Operation::atanh:
    return one / (one - a * a);
  default:
    return a.number(function == Operation::erf ? M_2_SQRTPI : -M_2_SQRTPI) *
           (a * a).apply(Operation::negate).apply(Operation::exp);
  }
}

/// The derivative of a node f with arguments, from the derivatives of those.
Term chain_rule(const Term &f, const std::array<Term, 3> &slopes)
{
  const Expression::Node node = f.formula->nodes[f.node];
  const Term a{f.formula, node.arguments[0]};
  const Term b{f.formula, node.arguments[1]};
  const Term &da = slopes[0];
  const Term &db = slopes[1];
  switch (node.operation)
  {
  case Operation::add:
    return da + db;
  case Operation::subtract:
    return da - db;
  case Operation::multiply:
    return da * b + a * db;
  case Operation::divide:
    return (da - f * db) / b;
  case Operation::power:
    return b * a.apply(Operation::power, b - f.number(1.)) * da + f * a.apply(Operation::log) * db;
  case Operation::sign:
  case Operation::compare:
  case Operation::floor:
    return f.number(0.);
  case Operation::select:
    return {f.formula, f.formula->select(a.node, db.node, slopes[2].node)};
  case Operation::abs:
    return a.if_less(f.number(0.), f.number(0.) - da, da);
  case Operation::min:
    return b.if_less(a, db, da);
  case Operation::max:
    return a.if_less(b, db, da);
  case Operation::atan2:
    return (da * b - a * db) / (a * a + b * b);
  default:
    return outer_derivative(node.operation, f, a) * da;
  }
}

/// Whether the outputs are the same on both sides of the zeros of the argument of a sign.
bool is_continuous_at(const Expression &formula, const unsigned sign, const double tolerance)
{
  const unsigned argument = formula.nodes[sign].arguments[0];
  const Expression::Node &difference = formula.nodes[argument];
  Expression sides;
  std::map<unsigned, unsigned> replaced = {{argument, sides.number(0.)}};
  if (difference.operation == Operation::subtract)
    replaced[difference.arguments[0]] =
        sides.insert(formula.extract({difference.arguments[1]}), {}, true)[0];
  const auto on_side = [&](const double value)
  {
    replaced[sign] = sides.number(value);
    return sides.insert(
        formula,
        [&](const unsigned node)
        { return replaced.count(node) > 0 ? std::optional(replaced[node]) : std::nullopt; },
        true);
  };

  const std::vector<unsigned> between = on_side(0.);
  for (const double value : {-1., 1.})
  {
    const std::vector<unsigned> beside = on_side(value);
    for (std::size_t i = 0; i < beside.size(); ++i)
      if (!are_alike(sides, beside[i], between[i], tolerance))
        return false;
  }
  return true;
}
} // namespace

std::optional<unsigned> differentiate(Expression &formula, const unsigned node,
                                      const unsigned direction)
{
  std::vector<std::optional<unsigned>> slopes(node + 1);
  for (unsigned i = 0; i <= node; ++i)
  {
    const Expression::Node own = formula.nodes[i];
    const auto [a, b, c] = own.arguments;
    if (own.operation == Operation::variable && a >= variable::count)
    {
      const auto [family, index] = formula.family_of(a);
      slopes[i] = SharedCellFunctions(family)->derivative(index, direction, formula);
    }
    else if (!has_arguments(own))
      slopes[i] = formula.number(
          own.operation == Operation::variable && a == variable::x + direction ? 1. : 0.);
    else if (const auto da = slopes[a], db = slopes[b], dc = slopes[c]; da && db && dc)
      slopes[i] =
          chain_rule({&formula, i}, {{{&formula, *da}, {&formula, *db}, {&formula, *dc}}}).node;
  }
  return slopes[node];
}

bool are_alike(const Expression &formula, const unsigned a, const unsigned b,
               const double tolerance)
{
  if (formula.constant(a) && formula.constant(b) &&
      std::abs(formula.nodes[a].number - formula.nodes[b].number) <= tolerance)
    return true;
  // Each number is replaced by the first that is near it, and equal parts then stand once.
  const Expression both = formula.extract({a, b});
  Expression merged;
  std::vector<double> numbers;
  const auto first_near = [&](const unsigned node) -> std::optional<unsigned>
  {
    const std::optional<double> value = both.constant(node);
    if (!value)
      return {};
    for (const double other : numbers)
      if (std::abs(*value - other) <= 1e-14 * std::abs(other))
        return merged.number(other);
    return merged.number(numbers.emplace_back(*value));
  };
  const std::vector<unsigned> outputs = merged.insert(both, first_near, true);
  return outputs[0] == outputs[1];
}

bool may_jump_in_cells(const Expression &formula, const double tolerance)
{
  // The ids are constant in a cell, and so are their comparisons.
  std::vector<bool> varies(formula.nodes.size());
  for (unsigned i = 0; i < formula.nodes.size(); ++i)
  {
    const Expression::Node &node = formula.nodes[i];
    const auto [a, b, c] = node.arguments;
    varies[i] = has_arguments(node) ? varies[a] || varies[b] || varies[c]
                                    : node.operation == Operation::variable &&
                                          a != variable::material && a != variable::boundary;
    const bool has_cut = node.operation == Operation::atan2 &&
                         formula.nodes[a].operation != Operation::abs &&
                         formula.nodes[b].operation != Operation::abs;
    if (varies[i] &&
        (has_cut || node.operation == Operation::floor ||
         (node.operation == Operation::sign && !is_continuous_at(formula, i, tolerance))))
      return true;
  }
  return false;
}

bool may_jump_between_cells(const Expression &formula)
{
  for (const Expression::Node &node : formula.nodes)
    if (node.operation == Operation::variable && node.arguments[0] >= variable::count)
      if (const auto [family, index] = formula.family_of(node.arguments[0]);
          !family->is_continuous(index))
        return true;
  return formula.uses(variable::material);
}
} // namespace hypercircle::internal
