#include "core/formula/expression.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace hypercircle::internal
{
namespace
{
bool has_arguments(const Expression::Node &node)
{
  return node.operation != Operation::number && node.operation != Operation::variable;
}

/// The choice of the operation stands outside the loop over the points.
template <unsigned n>
[[gnu::always_inline]] inline void compute_at(const Expression::Node &node, const double *a,
                                              const double *b, const double *c, double *out)
{
#define HYPERCIRCLE_OPERATION(name, value)                                                         \
  case Operation::name:                                                                            \
    for (unsigned i = 0; i < n; ++i)                                                               \
      result[i] = (value);                                                                         \
    break
#define HYPERCIRCLE_FUNCTION(name) HYPERCIRCLE_OPERATION(name, std::name(a[i]))

  std::array<double, n> result{};
  switch (node.operation)
  {
    HYPERCIRCLE_OPERATION(number, node.number);
    HYPERCIRCLE_OPERATION(variable, a[i]);
    HYPERCIRCLE_OPERATION(add, a[i] + b[i]);
    HYPERCIRCLE_OPERATION(subtract, a[i] - b[i]);
    HYPERCIRCLE_OPERATION(multiply, a[i] * b[i]);
    HYPERCIRCLE_OPERATION(divide, a[i] / b[i]);
    HYPERCIRCLE_OPERATION(negate, -a[i]);
    HYPERCIRCLE_OPERATION(square, a[i] * a[i]);
    HYPERCIRCLE_OPERATION(power, std::pow(a[i], b[i]));
    HYPERCIRCLE_OPERATION(sign, a[i] > 0. ? 1. : a[i] < 0. ? -1. : a[i]);
    HYPERCIRCLE_OPERATION(compare, (static_cast<unsigned>(node.number) >>
                                    (std::isnan(a[i]) ? 3 : static_cast<unsigned>(a[i] + 1.))) &
                                       1U);
    HYPERCIRCLE_OPERATION(select, a[i] != 0. ? b[i] : c[i]);
    HYPERCIRCLE_OPERATION(min, std::min(a[i], b[i]));
    HYPERCIRCLE_OPERATION(max, std::max(a[i], b[i]));
    HYPERCIRCLE_OPERATION(atan2, std::atan2(a[i], b[i]));
    HYPERCIRCLE_FUNCTION(floor);
    HYPERCIRCLE_FUNCTION(abs);
    HYPERCIRCLE_FUNCTION(sqrt);
    HYPERCIRCLE_FUNCTION(exp);
    HYPERCIRCLE_FUNCTION(log);
    HYPERCIRCLE_FUNCTION(log2);
    HYPERCIRCLE_FUNCTION(log10);
    HYPERCIRCLE_FUNCTION(sin);
    HYPERCIRCLE_FUNCTION(cos);
    HYPERCIRCLE_FUNCTION(tan);
    HYPERCIRCLE_FUNCTION(asin);
    HYPERCIRCLE_FUNCTION(acos);
    HYPERCIRCLE_FUNCTION(atan);
    HYPERCIRCLE_FUNCTION(sinh);
    HYPERCIRCLE_FUNCTION(cosh);
    HYPERCIRCLE_FUNCTION(tanh);
    HYPERCIRCLE_FUNCTION(asinh);
    HYPERCIRCLE_FUNCTION(acosh);
    HYPERCIRCLE_FUNCTION(atanh);
    HYPERCIRCLE_FUNCTION(erf);
    HYPERCIRCLE_FUNCTION(erfc);
  }
  std::copy(result.begin(), result.end(), out);
#undef HYPERCIRCLE_FUNCTION
#undef HYPERCIRCLE_OPERATION
}
} // namespace

double compute(const Expression::Node &node, const double a, const double b, const double c)
{
  double result = 0.;
  compute_at<1>(node, &a, &b, &c, &result);
  return result;
}

unsigned Expression::add(const Node &node)
{
  const auto &[a, b, c] = node.arguments;
  if (has_arguments(node) && constant(a) && constant(b) && constant(c))
    return number(compute(node, nodes[a].number, nodes[b].number, nodes[c].number));
  if (node.operation == Operation::variable)
    used |= 1U << a;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &node.number, sizeof(bits));
  const auto [entry, is_new] =
      known.try_emplace({node.operation, node.arguments, bits}, nodes.size());
  if (is_new)
    nodes.push_back(node);
  return entry->second;
}

unsigned Expression::apply(const Operation operation, const unsigned a, const unsigned b)
{
  // A square has no negative part in its range, which a product has.
  if ((operation == Operation::power && constant(b) == 2.) ||
      (operation == Operation::multiply && a == b))
    return apply(Operation::square, a);
  if (operation == Operation::subtract && constant(b) == 0.)
    return a;
  return add({operation, {a, b, a}, 0.});
}

unsigned Expression::select(const unsigned condition, const unsigned a, const unsigned b)
{
  return add({Operation::select, {condition, a, b}, 0.});
}

unsigned Expression::compare(const unsigned a, const unsigned b, const bool less, const bool equal,
                             const bool greater)
{
  if (std::pair(constant(a).has_value(), a) > std::pair(constant(b).has_value(), b))
    return compare(b, a, greater, equal, less);
  const unsigned sign = apply(Operation::sign, apply(Operation::subtract, a, b));
  return add(
      {Operation::compare,
       {sign, sign, sign},
       (less ? 1. : 0.) + (equal ? 2. : 0.) + (greater ? 4. : 0.) + (less && greater ? 8. : 0.)});
}

std::vector<unsigned> Expression::insert(const Expression &other, const std::optional<double> time)
{
  std::vector<bool> needed(other.nodes.size());
  for (const unsigned output : other.outputs)
    needed[output] = true;
  for (std::size_t i = needed.size(); i-- > 0;)
    if (needed[i] && has_arguments(other.nodes[i]))
      for (const unsigned argument : other.nodes[i].arguments)
        needed[argument] = true;

  std::vector<unsigned> places(needed.size());
  for (std::size_t i = 0; i < needed.size(); ++i)
    if (Node node = other.nodes[i]; needed[i])
    {
      if (has_arguments(node))
        for (unsigned &argument : node.arguments)
          argument = places[argument];
      const bool is_time =
          node.operation == Operation::variable && node.arguments[0] == variable::time;
      places[i] = is_time && time ? number(*time) : add(node);
    }
  std::vector<unsigned> result = other.outputs;
  for (unsigned &output : result)
    output = places[output];
  return result;
}

std::optional<double> Expression::constant(const unsigned node) const
{
  if (nodes[node].operation != Operation::number)
    return std::nullopt;
  return nodes[node].number;
}

template <unsigned n>
void Expression::evaluate(const double *variables, double *values) const
{
  double *out = values;
  for (const Node &node : nodes)
  {
    const auto [a, b, c] = node.arguments;
    compute_at<n>(node, (node.operation == Operation::variable ? variables : values) + n * a,
                  values + n * b, values + n * c, out);
    out += n;
  }
}

template void Expression::evaluate<8>(const double *, double *) const;

void Expression::operator()(const std::array<double, variable::count> &variables,
                            double *values) const
{
  thread_local std::vector<double> all;
  if (all.size() < nodes.size())
    all.resize(nodes.size());
  evaluate<1>(variables.data(), all.data());
  for (const unsigned output : outputs)
    *values++ = all[output];
}
} // namespace hypercircle::internal
