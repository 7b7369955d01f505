#include "core/formula/expression.h"

#include "core/vectorized.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace hypercircle::internal
{
namespace
{
/// An earlier point with the same argument as the point i, or else i. Neighbouring boxes share
/// many coordinates.
inline unsigned twin(const double *a, const unsigned i)
{
  for (unsigned step = 1; step <= i; step *= 2)
    if (a[i - step] == a[i] && a[i] != 0.) // The sign of a zero may differ.
      return i - step;
  return i;
}
} // namespace

#ifdef HYPERCIRCLE_HAS_VECTOR_MATH
// The functions of the C library, with its vector forms. Its header declares those only for
// -ffast-math. They err by at most four units in the last place, which can take a cosine above 1.
[[gnu::simd("notinbranch"), gnu::const]] double vector_sin(double) noexcept asm("sin");
[[gnu::simd("notinbranch"), gnu::const]] double vector_cos(double) noexcept asm("cos");
[[gnu::simd("notinbranch"), gnu::const]] double vector_exp(double) noexcept asm("exp");
#endif

namespace
{
/// The choice of the operation stands outside the loop over the points.
template <unsigned n>
[[gnu::always_inline]] inline void compute_at(const Expression::Node &node, const double *a,
                                              const double *b, const double *c,
                                              double *__restrict result)
{
#define HYPERCIRCLE_OPERATION(name, value)                                                         \
  case Operation::name:                                                                            \
    for (unsigned i = 0; i < n; ++i)                                                               \
      result[i] = (value);                                                                         \
    break
#define HYPERCIRCLE_FUNCTION(name)                                                                 \
  HYPERCIRCLE_OPERATION(name, twin(a, i) < i ? result[twin(a, i)] : std::name(a[i]))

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
    HYPERCIRCLE_OPERATION(floor, std::floor(a[i]));
    HYPERCIRCLE_OPERATION(abs, std::abs(a[i]));
    HYPERCIRCLE_OPERATION(sqrt, std::sqrt(a[i]));
#ifdef HYPERCIRCLE_HAS_VECTOR_MATH
    HYPERCIRCLE_OPERATION(exp, vector_exp(a[i]));
    HYPERCIRCLE_OPERATION(sin, std::min(std::max(vector_sin(a[i]), -1.), 1.));
    HYPERCIRCLE_OPERATION(cos, std::min(std::max(vector_cos(a[i]), -1.), 1.));
#else
    HYPERCIRCLE_FUNCTION(exp);
    HYPERCIRCLE_FUNCTION(sin);
    HYPERCIRCLE_FUNCTION(cos);
#endif
    HYPERCIRCLE_FUNCTION(log);
    HYPERCIRCLE_FUNCTION(log2);
    HYPERCIRCLE_FUNCTION(log10);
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
#undef HYPERCIRCLE_FUNCTION
#undef HYPERCIRCLE_OPERATION
}

template <unsigned n>
[[gnu::always_inline]] inline void compute_all(const std::vector<Expression::Node> &nodes,
                                               const double *variables, double *values)
{
  double *out = values;
  for (const Expression::Node &node : nodes)
  {
    const auto [a, b, c] = node.arguments;
    compute_at<n>(node, (node.operation == Operation::variable ? variables : values) + n * a,
                  values + n * b, values + n * c, out);
    out += n;
  }
}

HYPERCIRCLE_VECTORIZED void compute_in_lanes(const std::vector<Expression::Node> &nodes,
                                             const double *variables, double *values)
{
  compute_all<8>(nodes, variables, values);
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
  if (node.operation == Operation::select && (constant(a) || b == c))
    return nodes[a].number != 0. ? b : c;
  if (node.operation == Operation::variable && a < variable::count)
    used |= 1U << a;
  operations |= std::uint64_t{1} << static_cast<unsigned>(node.operation);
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

unsigned Expression::simplify(const Operation operation, const unsigned a, const unsigned b)
{
  const bool is_sum = operation == Operation::add;
  if (is_sum || operation == Operation::multiply)
  {
    const double neutral = is_sum ? 0. : 1.;
    if (constant(a) == neutral || constant(b) == neutral)
      return constant(a) == neutral ? b : a;
    if (!is_sum && (constant(a) == 0. || constant(b) == 0.))
      return number(0.);
    return apply(operation, std::min(a, b), std::max(a, b));
  }
  if ((operation == Operation::subtract && a == b) ||
      (operation == Operation::divide && constant(a) == 0. && !constant(b)))
    return number(0.);
  if ((operation == Operation::divide || operation == Operation::power) && constant(b) == 1.)
    return a;
  return apply(operation, a, b);
}

unsigned Expression::cell_function(const SharedCellFunctions &family, const unsigned index)
{
  unsigned first = variable::count;
  auto known_family = families.begin();
  for (; known_family != families.end() && *known_family != family; ++known_family)
    first += (*known_family)->size();
  if (known_family == families.end())
    families.push_back(family);
  return variable(first + index);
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

std::vector<unsigned> Expression::insert(const Expression &other, const Replacement &replacement,
                                         const bool simplifies)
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
      if (const std::optional<unsigned> own = replacement ? replacement(i) : std::nullopt)
        places[i] = *own;
      else if (node.operation == Operation::variable && node.arguments[0] >= variable::count)
      {
        const auto [family, index] = other.family_of(node.arguments[0]);
        places[i] = cell_function(family, index);
      }
      else if (simplifies && node.operation >= Operation::add && node.operation <= Operation::power)
        places[i] = simplify(node.operation, node.arguments[0], node.arguments[1]);
      else
        places[i] = add(node);
    }
  std::vector<unsigned> result = other.outputs;
  for (unsigned &output : result)
    output = places[output];
  return result;
}

std::vector<unsigned> Expression::substitute(const Expression &other,
                                             const std::map<unsigned, unsigned> &variables)
{
  return insert(other,
                [&](const unsigned i) -> std::optional<unsigned>
                {
                  const auto entry = variables.find(other.nodes[i].arguments[0]);
                  if (other.nodes[i].operation != Operation::variable || entry == variables.end())
                    return {};
                  return entry->second;
                });
}

Expression Expression::extract(const std::vector<unsigned> &wanted) const
{
  Expression whole = *this;
  whole.outputs = wanted;
  Expression part;
  part.outputs = part.insert(whole);
  return part;
}

unsigned Expression::n_variables() const
{
  unsigned n = variable::count;
  for (const SharedCellFunctions &family : families)
    n += family->size();
  return n;
}

std::pair<const SharedCellFunctions &, unsigned>
Expression::family_of(const unsigned variable) const
{
  unsigned index = variable - variable::count;
  auto family = families.begin();
  for (; index >= (*family)->size(); ++family)
    index -= (*family)->size();
  return {*family, index};
}

void Expression::read_families(const CellPoint &point, double *values) const
{
  for (const SharedCellFunctions &family : families)
  {
    family->evaluate(point, values);
    values += family->size();
  }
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
  if constexpr (n == 1)
    compute_all<1>(nodes, variables, values);
  else
    compute_in_lanes(nodes, variables, values);
}

template void Expression::evaluate<1>(const double *, double *) const;
template void Expression::evaluate<8>(const double *, double *) const;

void Expression::operator()(const std::array<double, variable::count> &variables, double *values,
                            const CellPoint &point) const
{
  thread_local std::vector<double> all, with_families;
  if (all.size() < nodes.size())
    all.resize(nodes.size());
  if (!families.empty())
  {
    with_families.resize(n_variables());
    read_families(point, std::copy(variables.begin(), variables.end(), with_families.data()));
  }
  evaluate<1>(families.empty() ? variables.data() : with_families.data(), all.data());
  for (const unsigned output : outputs)
    *values++ = all[output];
}
} // namespace hypercircle::internal
