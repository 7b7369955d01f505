#include "integration/enclosure/formula_enclosure.h"

#include "algebra/matrix.h"

#include <numeric>

namespace hypercircle::internal
{
namespace
{
unsigned tensor_dim(const Expression &formula)
{
  return formula.outputs.size() == 1 ? 1 : formula.outputs.size() < 9 ? 2 : 3;
}

/// Where cancellation leaves more error in the samples than all results allow for, that error
/// counts like a drift. Interpolation turns it into a slope.
Enclosure with_rounding(const Enclosure &value, const double rounding)
{
  return rounding > 1e-13 * value.magnitude() ? value + drifting_zero({rounding, 30. * rounding})
                                              : value;
}

Enclosure evaluate_smooth(const Expression::Node &node, const Enclosure &a, const Enclosure &b)
{
  if (a.is_constant() && b.is_constant())
    return compute(node, a.lower, b.lower);
  switch (node.operation)
  {
  case Operation::add:
    return a + b;
  case Operation::subtract:
    return a + -b;
  case Operation::multiply:
    return a * b;
  case Operation::divide:
    return a * (b.is_constant() ? 1. / b.lower : power(b, -1.));
  case Operation::negate:
    return -a;
  case Operation::square:
    return power(a, 2.);
  case Operation::power:
    return power(a, b);
  default:
    return apply_function(node.operation, a);
  }
}

/// Whether evaluate_smooth() encloses an operation.
bool is_smooth(const Operation operation)
{
  return (operation >= Operation::add && operation <= Operation::power) ||
         operation >= Operation::sqrt;
}
} // namespace

FormulaEnclosure::FormulaEnclosure(const Expression &formula, const bool closed)
    : variables(formula.n_variables()), formula(formula), closed(closed)
{
  states.reserve(formula.nodes.size());
  for (const Expression::Node &node : formula.nodes)
    states.emplace_back(node.number);
  const unsigned dim = tensor_dim(formula);
  for (unsigned i = 0; i < dim && dim > 1; ++i)
    for (unsigned j = 0; j <= i; ++j)
      decompose(formula.outputs[i * dim + j], 1., i, j);
}

// This is a running error analysis to first order.
double FormulaEnclosure::bound_rounding(const Expression::Node &node, const State &state) const
{
  const State &a = states[node.arguments[0]];
  const State &b = states[node.arguments[1]];
  const double size = state.value.magnitude();
  double own = std::numeric_limits<double>::epsilon() * size;
  // Beside a singularity the greatest slope and the greatest error of the argument lie far apart.
  // So a slope counts only up to this multiple of its mean on the box.
  constexpr double wide = 100.;
  // Sums and products of small whole numbers, as of comparisons, are exact.
  if (a.value.is_constant() && b.value.is_constant() && node.operation <= Operation::multiply &&
      size == std::round(size) && size < 1e15)
    own = 0.;
  if (node.operation == Operation::exp || node.operation == Operation::sin ||
      node.operation == Operation::cos)
    own *= 4.; // Their vector forms are less accurate.
  switch (node.operation)
  {
  case Operation::add:
  case Operation::subtract:
    return own + a.rounding + b.rounding;
  case Operation::multiply:
  case Operation::square:
    return own + a.rounding * b.value.magnitude() + b.rounding * a.value.magnitude();
  case Operation::divide:
    return own + a.rounding / b.value.least_magnitude() +
           size * b.rounding / std::max(b.value.least_magnitude(), b.value.magnitude() / wide);
  case Operation::negate:
  case Operation::abs:
    return a.rounding;
  case Operation::min:
  case Operation::max:
    return std::max(state.branch < 0. ? 0. : a.rounding, state.branch > 0. ? 0. : b.rounding);
  case Operation::select:
    return std::max(a.value.upper == 0. ? 0. : b.rounding,
                    a.value.lower != 0. ? 0. : states[node.arguments[2]].rounding);
  case Operation::sign:
  case Operation::compare:
  case Operation::floor:
    return 0.;
  default:
    break;
  }
  const double given = std::max(a.rounding, b.rounding);
  if (given == 0.)
    return own;
  // The first terms of the result and of the arguments tell the slope of the function.
  double slope = std::min(state.value.term(1), wide * (state.value.width() + own)) /
                 std::max(a.value.term(1), b.value.term(1));
  if (a.value.is_constant() && b.value.is_constant())
  {
    const double step = std::max(given, 1e-8 * std::abs(a.value.lower));
    slope = std::abs(compute(node, a.value.lower + step, b.value.lower) - state.value.lower) / step;
  }
  return own + (std::isfinite(slope) ? slope * given : 0.);
}

FormulaEnclosure::Undefined FormulaEnclosure::outside_domain(const Expression::Node &node) const
{
  const Enclosure &a = states[node.arguments[0]].value;
  const Enclosure &b = states[node.arguments[1]].value;
  const auto outside = [&](const double from, const double to)
  {
    return a.upper < from || a.lower > to   ? Undefined::everywhere
           : a.lower < from || a.upper > to ? Undefined::somewhere
                                            : Undefined::nowhere;
  };
  switch (node.operation)
  {
  case Operation::power:
    if (!b.is_constant())
      return std::min(outside(0., infinity), Undefined::somewhere);
    return b.lower == std::round(b.lower) ? Undefined::nowhere : outside(0., infinity);
  case Operation::divide:
    return b.magnitude() == 0. ? Undefined::somewhere : Undefined::nowhere;
  case Operation::sqrt:
  case Operation::log:
  case Operation::log2:
  case Operation::log10:
    return outside(0., infinity);
  case Operation::asin:
  case Operation::acos:
  case Operation::atanh:
    return outside(-1., 1.);
  case Operation::acosh:
    return outside(1., infinity);
  default:
    return Undefined::nowhere;
  }
}

void FormulaEnclosure::sharpen(Enclosure &value, const Lanes &at_corners)
{
  const auto [least, greatest] = range_of_lanes(at_corners);
  const double lower = std::max(value.lower, least - value.term(2));
  const double upper = std::min(value.upper, greatest + value.term(2));
  if (lower <= upper && std::isfinite(sum_of_lanes(at_corners)))
  {
    value.lower = lower;
    value.upper = upper;
  }
}

void FormulaEnclosure::evaluate(const bool with_corners, const std::size_t first)
{
  for (std::size_t i = first; i < states.size(); ++i)
  {
    const Expression::Node &node = formula.nodes[i];
    State &state = states[i];
    if (node.operation == Operation::variable)
      state.value = variables[node.arguments[0]];
    if (node.operation == Operation::variable || node.operation == Operation::number)
      continue;

    const State &a = states[node.arguments[0]];
    const State &b = states[node.arguments[1]];
    const State &c = states[node.arguments[2]];
    state.branch = NAN;
    state.open = a.open != 0 ? a.open : b.open;
    state.is_forced = a.is_forced || b.is_forced;
    state.undefined = std::max({a.undefined, b.undefined, outside_domain(node)});
    if (node.operation == Operation::sign)
      evaluate_sign(node, with_corners, state);
    else if (node.operation == Operation::compare)
    {
      const unsigned signs = a.signs;
      const unsigned holds = signs & static_cast<unsigned>(node.number);
      state.value = hull(holds == signs ? 1. : 0., holds != 0 ? 1. : 0., true);
    }
    else if (node.operation == Operation::select)
    {
      const State &taken = a.value.lower != 0. ? b : c;
      state.value = a.value.is_constant() ? taken.value : hull(b.value, c.value, true);
      state.open = a.value.is_constant() ? taken.open : a.open;
      state.is_forced = a.is_forced || taken.is_forced;
      state.undefined = a.value.is_constant() || b.undefined == c.undefined ? taken.undefined
                                                                            : Undefined::somewhere;
    }
    else if (node.operation >= Operation::floor && node.operation <= Operation::atan2)
      evaluate_branches(node, with_corners, state);
    else
      state.value = evaluate_smooth(node, a.value, b.value);

    Enclosure &value = state.value;
    if (value.is_constant())
      state.open = 0;
    else if (with_corners && value.is_smooth() && !state.is_forced)
      sharpen(value, corners[i]);
    state.is_unsigned_zero = false;
    if (value.lower == 0. && value.upper == 0.)
      find_sign_of_zero(node, state);
    const double rounding = bound_rounding(node, state);
    state.rounding = std::isfinite(rounding) ? rounding : 0.;
  }
}

Enclosure FormulaEnclosure::by_direction(const unsigned dim,
                                         const std::function<Enclosure(unsigned, unsigned)> &along)
{
  thread_local std::vector<std::array<Enclosure, 3>> directed;
  directed.resize(std::max(directed.size(), states.size()));
  for (std::size_t i = 0; i < states.size(); ++i)
  {
    const Expression::Node &node = formula.nodes[i];
    const auto [a, b, c] = node.arguments;
    Enclosure &value = states[i].value;
    std::array<Enclosure, 3> &own = directed[i];
    const bool varies = !value.is_constant() && value.is_smooth();
    const bool is_improved = varies && is_smooth(node.operation);
    for (unsigned d = 0; d < dim; ++d)
      own[d] = is_improved ? evaluate_smooth(node, directed[a][d], directed[b][d])
               : varies && node.operation == Operation::variable ? along(a, d)
                                                                 : value;
    if (!is_improved)
      continue;
    for (unsigned k = 1; k <= value.degree; ++k)
      value.terms[k] =
          std::min(value.terms[k], std::accumulate(own.begin(), own.begin() + dim, 0.,
                                                   [k](const double sum, const Enclosure &part)
                                                   { return sum + part.term(k); }));
    if (std::max(value.lower, own[0].lower) < std::min(value.upper, own[0].upper))
      std::tie(value.lower, value.upper) =
          std::pair(std::max(value.lower, own[0].lower), std::min(value.upper, own[0].upper));
    if (!states[i].is_forced)
      sharpen(value, corners[i]);
    for (unsigned d = 0; d < dim; ++d)
      std::tie(own[d].lower, own[d].upper) = std::pair(value.lower, value.upper);
  }
  return result();
}

void FormulaEnclosure::decompose(const unsigned node, const double factor, const unsigned i,
                                 const unsigned j, const unsigned depth)
{
  const Operation operation = depth < 6 ? formula.nodes[node].operation : Operation::variable;
  const auto [a, b, c] = formula.nodes[node].arguments;
  const auto add = [&](const unsigned part, const double times)
  { decompose(part, factor * times, i, j, depth + 1); };
  if (operation == Operation::add || operation == Operation::subtract)
  {
    add(a, 1.);
    add(b, operation == Operation::add ? 1. : -1.);
  }
  else if (operation == Operation::negate)
    add(a, -1.);
  else if (operation == Operation::multiply && formula.constant(a))
    add(b, *formula.constant(a));
  else if (operation == Operation::multiply && formula.constant(b))
    add(a, *formula.constant(b));
  else if (operation == Operation::divide && formula.constant(b))
    add(a, 1. / *formula.constant(b));
  else
  {
    SmallMatrix<double> &matrix = parts[formula.constant(node) ? no_node : node];
    matrix[j][i] = matrix[i][j] += factor * formula.constant(node).value_or(1.);
  }
}

void FormulaEnclosure::bound_eigenvalues(const unsigned dim, Enclosure &tensor) const
{
  // The least eigenvalue is concave and the greatest convex, so both have their extremes at
  // corners.
  double lower = infinity;
  double upper = -infinity;
  for (unsigned corner = 0; corner < 1U << (parts.size() - parts.count(no_node)); ++corner)
  {
    SmallMatrix<double> sum{};
    unsigned sides = corner;
    for (const auto &[node, matrix] : parts)
    {
      const double value = node == no_node  ? 1.
                           : sides % 2 == 0 ? states[node].value.lower
                                            : states[node].value.upper;
      if (!std::isfinite(value))
        return;
      for (unsigned i = 0; i < dim; ++i)
        sum[i] = sum[i] + value * matrix[i];
      sides /= 2;
    }
    const Coordinates eigenvalues = Eigensystem(dim, sum).values;
    lower = std::min(lower, eigenvalues[0]);
    upper = std::max(upper, eigenvalues[dim - 1]);
  }
  tensor.lower = std::max(tensor.lower, lower);
  tensor.upper = std::max(tensor.lower, std::min(tensor.upper, upper));
}

Enclosure FormulaEnclosure::result() const
{
  const auto output = [&](const unsigned i) -> const Enclosure &
  { return states[formula.outputs[i]].value; };
  const unsigned dim = tensor_dim(formula);
  double rounding = 0.;
  for (unsigned i = 0; i < dim * dim; ++i)
    rounding += states[formula.outputs[i]].rounding;
  if (dim == 1)
    return with_rounding(output(0), rounding);

  Enclosure tensor =
      enclose_tensor(dim, [&](const unsigned i, const unsigned j) { return output(i * dim + j); });
  const Enclosure &minor = output(dim * dim);
  const Enclosure &determinant = output(dim * dim + 1);
  if (output(0).lower > 0. && minor.lower > 0. && determinant.lower > 0.)
    tensor.lower = std::max(tensor.lower, determinant.lower / output(dim * dim + 2).upper);
  if (parts.size() <= 5 && tensor.distance(1) > 0.1 * tensor.lower)
    bound_eigenvalues(dim, tensor);
  return with_rounding(tensor, rounding);
}

Enclosure FormulaEnclosure::inverse_tensor() const
{
  const unsigned dim = tensor_dim(formula);
  const auto a = [&](const unsigned i, const unsigned j) -> const Enclosure &
  { return states[formula.outputs[i % dim * dim + j % dim]].value; };
  const Enclosure factor = power(states[formula.outputs[dim * dim + 1]].value, -1.);
  return enclose_tensor(dim,
                        [&](const unsigned i, const unsigned j)
                        {
                          return factor * (dim == 3 ? a(i + 1, j + 1) * a(i + 2, j + 2) +
                                                          -(a(i + 1, j + 2) * a(i + 2, j + 1))
                                           : i == j ? a(i + 1, j + 1)
                                                    : -a(i, j));
                        });
}

Enclosure FormulaEnclosure::operator()()
{
  evaluate(false);
  return result();
}

Enclosure enclose_tensor(const unsigned dim,
                         const std::function<Enclosure(unsigned, unsigned)> &entry)
{
  Enclosure result;
  SmallMatrix<double> middle{};
  Coordinates radii{};
  Coordinates gershgorin{};
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j <= i; ++j)
    {
      // An entry and its mirror image have the norm of one.
      const Enclosure own = entry(i, j);
      result = result + own;
      middle[i][j] = middle[j][i] = (own.lower + own.upper) / 2.;
      radii[i] += own.width() / 2.;
      gershgorin[i] += i == j ? own.lower : -own.magnitude();
      radii[j] += i == j ? 0. : own.width() / 2.;
      gershgorin[j] -= i == j ? 0. : own.magnitude();
    }
  const double radius = *std::max_element(radii.begin(), radii.end());
  if (!result.is_bounded())
    return {-infinity, infinity};
  const Coordinates eigenvalues = Eigensystem(dim, middle).values;
  result.lower = std::max(*std::min_element(gershgorin.begin(), gershgorin.begin() + dim),
                          eigenvalues[0] - radius);
  result.upper = std::max(result.lower, eigenvalues[dim - 1] + radius);
  return result;
}
} // namespace hypercircle::internal
