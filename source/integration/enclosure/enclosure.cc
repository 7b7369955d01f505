#include "integration/enclosure/enclosure.h"

#include <utility>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || defined(__ASSOCIATIVE_MATH__)
#error "The enclosures are false with -ffast-math. Give -fno-fast-math after your own flags."
#endif

namespace hypercircle::internal
{
namespace
{
/// The ends round to nearest, as do the values of the formula and every sum in the bounds. The
/// Boost that deal.II 9.4 and 9.5 bundle cannot compile its intervals.
struct Range
{
  double magnitude() const { return std::max(-lower, upper); }

  double lower, upper;
};

/// The least range that holds these numbers. It is the whole line if one of them is none.
Range hull(const std::initializer_list<double> values)
{
  if (std::any_of(values.begin(), values.end(), [](const double x) { return std::isnan(x); }))
    return {-infinity, infinity};
  return {std::min(values), std::max(values)};
}

Range product_range(const Enclosure &a, const Enclosure &b)
{
  // An infinite end stands for large numbers, which zero still cancels.
  const auto times = [](const double x, const double y) { return x == 0. || y == 0. ? 0. : x * y; };
  return hull({times(a.lower, b.lower), times(a.lower, b.upper), times(a.upper, b.lower),
               times(a.upper, b.upper)});
}

/// The range of the sine or the cosine, which has its maxima at @p peak plus multiples of 2 pi.
/// It has these values at the @p ends.
Range wave_range(const Enclosure &a, const Range &ends, const double peak)
{
  const auto holds = [&](const double place)
  {
    const double slack = 1e-15 * (1. + a.magnitude());
    return !(std::ceil((a.lower - slack - place) / (2. * M_PI)) >
             std::floor((a.upper + slack - place) / (2. * M_PI)));
  };
  return {holds(peak + M_PI) ? -1. : ends.lower, holds(peak) ? 1. : ends.upper};
}

using Series = std::array<double, Enclosure::max_order + 1>;

Enclosure with_range(const Range &range)
{
  return {range.lower, range.upper};
}

/// The function with this range, of which coefficient(j) bounds the j-th Taylor coefficient in the
/// variable a / scale. They are asked for in rising order.
template <typename Coefficient>
Enclosure compose(const Range &range, const Enclosure &a, const double scale,
                  Coefficient coefficient)
{
  Enclosure result = with_range(range);
  if (result.is_constant() || !result.is_bounded())
    return result;
  result.may_jump = a.may_jump;
  result.order = a.order;
  result.degree = a.degree == 0 ? 0 : a.order;
  Series inner;
  Series product; // The j-th power of the inner series, which starts at term j.
  const double first = coefficient(1U);
  for (unsigned k = 1; k <= result.degree; ++k)
  {
    product[k] = inner[k] = a.term(k) / scale;
    result.terms[k] = first * inner[k];
  }
  if (a.noise > 0.)
    result.noise = first * a.noise / scale;
  const bool drifts = a.drift.value > 0. && a.order > 0;
  if (drifts)
    result.drift = {first * a.drift.value / scale, first * a.drift.slope / scale};
  for (unsigned j = 2; j <= result.degree; ++j)
  {
    const double factor = coefficient(j);
    if (drifts && j == 2 && std::isfinite(factor))
      result.drift.slope += 2. * factor * inner[1] * a.drift.value / scale;
    const unsigned last = std::min(result.degree, j * a.degree);
    for (unsigned k = last; k >= j; --k)
    {
      double sum = 0.;
      for (unsigned i = 1; i <= a.degree && i + j <= k + 1; ++i)
        sum += inner[i] * product[k - i];
      product[k] = sum;
      result.terms[k] += factor * sum;
    }
  }
  result.check_terms();
  return result;
}

/// For a function whose derivatives are bounded by these two in turn.
Enclosure compose_periodic(const Range &range, const Enclosure &a, const double odd,
                           const double even)
{
  return compose(range, a, 1.,
                 [=, factor = 1.](const unsigned j) mutable
                 { return (j % 2 == 1 ? odd : even) * (factor /= j); });
}

/// For a function whose derivative is majorised by slope / (1 - t / distance).
Enclosure compose_logarithmic(const Range &range, const Enclosure &a, const double distance,
                              const double slope)
{
  return compose(range, a, distance, [=](const unsigned j) { return slope * distance / j; });
}

Enclosure compose_gaussian(const Range &range, const Enclosure &a)
{
  // The coefficients of exp(2 |a| t + t^2) majorise those of the derivative.
  return compose(
      range, a, 1.,
      [&, previous = 0.,
       current = M_2_SQRTPI * std::exp(-std::pow(a.least_magnitude(), 2))](const unsigned j) mutable
      {
        const double result = current / j;
        previous = std::exchange(current, 2. * (a.magnitude() * current + previous) / j);
        return result;
      });
}

Enclosure scaled(const Enclosure &a, const double factor)
{
  if (factor == 0.)
    return 0.;
  Enclosure result(factor * (factor > 0. ? a.lower : a.upper),
                   factor * (factor > 0. ? a.upper : a.lower));
  if (result.is_constant() || !result.is_bounded())
    return result;
  result.may_jump = a.may_jump;
  result.noise = std::abs(factor) * a.noise;
  result.drift = {std::abs(factor) * a.drift.value, std::abs(factor) * a.drift.slope};
  result.order = a.order;
  result.degree = a.degree;
  for (unsigned k = 1; k <= a.degree; ++k)
    result.terms[k] = std::abs(factor) * a.terms[k];
  return result;
}

/// The series of 1 / (least magnitude - terms), for a function without zeros.
Enclosure reciprocal(const Enclosure &a)
{
  Enclosure result(1. / a.upper, 1. / a.lower);
  if (result.is_constant() || !result.is_bounded())
    return result;
  const double first = 1. / a.least_magnitude();
  result.may_jump = a.may_jump;
  result.noise = a.noise * first * first;
  if (a.drift.value > 0. && a.order > 0)
    result.drift = {a.drift.value * first * first,
                    (a.drift.slope + 2. * first * a.term(1) * a.drift.value) * first * first};
  result.order = a.order;
  result.degree = a.degree == 0 ? 0 : a.order;
  result.terms[0] = first;
  for (unsigned k = 1; k <= result.degree; ++k)
  {
    double sum = 0.;
    for (unsigned i = 1; i <= std::min(k, a.degree); ++i)
      sum += a.terms[i] * result.terms[k - i];
    result.terms[k] = first * sum;
  }
  result.check_terms();
  return result;
}

/// The terms of a function that is known to have this range.
Enclosure restricted(Enclosure terms, const Range &range)
{
  if (!terms.is_bounded() || terms.is_constant())
    return with_range(range);
  terms.lower = range.lower;
  terms.upper = range.upper;
  return terms;
}
} // namespace

void Enclosure::check_terms()
{
  for (unsigned k = 1; k <= degree; ++k)
    if (!std::isfinite(terms[k]))
      order = degree = k - 1;
  if (order == 0)
    drift = {};
}

double legendre_norm(const unsigned degree)
{
  static const Series norms = []
  {
    Series result{1.};
    for (unsigned k = 1; k < result.size(); ++k)
      result[k] = result[k - 1] * k / std::sqrt(4. * k * k - 1.);
    return result;
  }();
  return norms[degree];
}

double Enclosure::distance(const unsigned n) const
{
  // Interpolation in Chebyshev points, whose Lebesgue constant has a square below 1 + 2 k / 3.
  const unsigned k = std::min(n, order);
  if (k == 0 || may_jump)
    return width() / 2.;
  return term(k) * std::min(1., std::ldexp(1. + 2. * k / 3., 1 - static_cast<int>(k))) + noise +
         drift.value;
}

double Enclosure::interpolation_error(const unsigned n) const
{
  return n <= order && !may_jump ? term(n) * legendre_norm(n) + 2. * noise + drift.value
                                 : 2. * distance(n);
}

double Enclosure::pointwise_error(const unsigned n, const unsigned dim) const
{
  if (may_jump)
    return infinity;
  const double lebesgue = lebesgue_constant(n);
  return term(n) * legendre_norm(n) * std::sqrt(2. * n + 1.) * (dim > 1 ? lebesgue : 1.) *
             (dim > 2 ? lebesgue : 1.) +
         3. * noise + drift.value;
}

double Enclosure::derivative_error(const unsigned n, const unsigned dim) const
{
  // From the derivative of Newton's remainder, and Markov's inequality in the other direction.
  return 2. * n * n * pointwise_error(n, dim) + 2. * pointwise_error(n + 1, 1);
}

double Enclosure::quadrature_error(const unsigned n) const
{
  return std::min(interpolation_error(n),
                  2 * n <= order
                      ? term(2 * n) * legendre_norm(n) * legendre_norm(n) + 2. * noise + drift.value
                      : 2. * distance(2 * n));
}

double Enclosure::modes(const unsigned first, const unsigned n) const
{
  double sum = 0.;
  for (unsigned k = first; k < n; ++k)
    sum += term(k) * legendre_norm(k);
  return std::min(sum, magnitude());
}

Enclosure drifting_zero(const Enclosure::Drift &drift)
{
  Enclosure result(-drift.value, drift.value);
  if (result.is_constant() || !result.is_bounded())
    return result;
  // A range is sharpened by the values at the mapped corners, up to the second term. So that term
  // must carry the drift through each operation.
  result.order = Enclosure::max_order;
  result.degree = 2;
  result.terms[1] = 0.;
  result.terms[2] = drift.value;
  result.drift = drift;
  return result;
}

Enclosure operator-(Enclosure a)
{
  a.lower = -std::exchange(a.upper, -a.lower);
  return a;
}

Enclosure operator+(const Enclosure &a, const Enclosure &b)
{
  Enclosure result(a.lower + b.lower, a.upper + b.upper);
  if (result.is_constant() || !result.is_bounded())
    return result;
  result.may_jump = a.may_jump || b.may_jump;
  result.noise = a.noise + b.noise;
  result.drift = {a.drift.value + b.drift.value, a.drift.slope + b.drift.slope};
  result.order = std::min(a.order, b.order);
  result.degree = std::min(result.order, std::max(a.degree, b.degree));
  for (unsigned k = 1; k <= result.degree; ++k)
    result.terms[k] = a.term(k) + b.term(k);
  return result;
}

Enclosure operator*(const Enclosure &a, const Enclosure &b)
{
  if (a.is_constant() || b.is_constant())
    return a.is_constant() ? scaled(b, a.lower) : scaled(a, b.lower);
  Enclosure result = with_range(product_range(a, b));
  if (result.is_constant() || !result.is_bounded())
    return result;
  const double size_a = a.magnitude();
  const double size_b = b.magnitude();
  result.may_jump = a.may_jump || b.may_jump;
  result.noise = a.noise * size_b + b.noise * size_a;
  result.order = std::min(a.order, b.order);
  result.degree = std::min(result.order, a.degree + b.degree);
  if (a.drift.value + b.drift.value > 0. && result.order > 0)
    result.drift = {a.drift.value * size_b + b.drift.value * size_a,
                    a.drift.slope * size_b + b.drift.slope * size_a + a.drift.value * b.term(1) +
                        b.drift.value * a.term(1)};
  for (unsigned k = 1; k <= result.degree; ++k)
  {
    double sum = a.term(k) * size_b + b.term(k) * size_a;
    for (unsigned i = std::max(k, b.degree + 1) - b.degree; i < k && i <= a.degree; ++i)
      sum += a.terms[i] * b.terms[k - i];
    result.terms[k] = sum;
  }
  result.check_terms();
  return result;
}

Enclosure hull(const Enclosure &a, const Enclosure &b, const bool may_jump)
{
  Enclosure result(std::min(a.lower, b.lower), std::max(a.upper, b.upper));
  if (result.is_constant())
    return result;
  result.may_jump = may_jump || a.may_jump || b.may_jump;
  result.degree = result.order = std::min({a.order, b.order, 1U});
  result.terms[1] = a.term(1) + b.term(1);
  result.drift = {a.drift.value + b.drift.value, a.drift.slope + b.drift.slope};
  return result;
}

Enclosure power(const Enclosure &a, const double exponent)
{
  if (exponent == 0. || exponent == 1.)
    return exponent == 0. ? 1. : a;
  if (exponent == 2.)
    return restricted(a * a, {std::pow(a.least_magnitude(), 2), std::pow(a.magnitude(), 2)});

  if (exponent == -1. && a.least_magnitude() > 0.)
    return reciprocal(a);

  // A negative base has powers for whole exponents only.
  const bool is_whole = exponent == std::round(exponent);
  const double lower = is_whole ? a.lower : std::max(a.lower, 0.);
  const double least = a.least_magnitude();
  const double greatest = is_whole ? a.magnitude() : a.upper;
  if (greatest < 0. || (exponent < 0. && least == 0.))
    return {is_whole ? -infinity : 0., infinity};
  Range range = hull({std::pow(lower, exponent), std::pow(a.upper, exponent)});
  if (least == 0.)
    range = hull({range.lower, range.upper, 0.});

  const double scale = exponent < 0. ? least : greatest;
  Enclosure result = compose(range, a, scale,
                             [&, binomial = std::pow(scale, exponent)](const unsigned j) mutable
                             {
                               binomial *= std::abs(exponent - j + 1.) / j;
                               return binomial == 0. || exponent < 0. || j <= exponent
                                          ? binomial
                                          : binomial * std::pow(least / greatest, exponent - j);
                             });
  if (is_whole && exponent > 0. && exponent * a.degree < result.degree)
    result.degree = static_cast<unsigned>(exponent) * a.degree;
  return result;
}

Enclosure power(const Enclosure &a, const Enclosure &exponent)
{
  if (exponent.is_constant())
    return power(a, exponent.lower);
  if (a.lower > 0.)
    return apply_function(Operation::exp, exponent * apply_function(Operation::log, a));
  if (a.least_magnitude() == 0. && exponent.lower < 0.)
    return {-infinity, infinity};
  double greatest = 0.;
  for (const double base : {a.least_magnitude(), a.magnitude()})
    greatest = std::max({greatest, std::pow(base, exponent.lower), std::pow(base, exponent.upper)});
  Enclosure result(a.lower < 0. ? -greatest : 0., greatest);
  result.may_jump = true;
  return result;
}

Enclosure atan2(const Enclosure &y, const Enclosure &x)
{
  const double radius = std::hypot(x.least_magnitude(), y.least_magnitude());
  const bool is_cut = radius == 0. || (x.lower < 0. && y.lower < 0. && y.upper >= 0.);
  Range range = {-M_PI, M_PI};
  if (!is_cut)
    range = hull({std::atan2(y.lower, x.lower), std::atan2(y.lower, x.upper),
                  std::atan2(y.upper, x.lower), std::atan2(y.upper, x.upper)});
  // It is the imaginary part of log(x + i y).
  const Enclosure result = compose_logarithmic(range, x + y, radius, 1. / radius);
  return is_cut ? hull(result, result, true) : result;
}

Enclosure apply_function(const Operation function, const Enclosure &a)
{
  const auto monotone = [&](const double from = -infinity, const double to = infinity)
  {
    const Expression::Node node{function, {}, 0.};
    const double first = compute(node, std::max(a.lower, from));
    const double last = compute(node, std::min(a.upper, to));
    return hull({first, last});
  };
  const double from_one = std::max(0., 1. - a.magnitude());
  const double from_i = std::hypot(1., a.least_magnitude());
  switch (function)
  {
  case Operation::exp:
  {
    const Range range = monotone();
    return compose_periodic(range, a, range.upper, range.upper);
  }
  case Operation::log:
  case Operation::log2:
  case Operation::log10:
    return compose_logarithmic(monotone(0.), a, a.lower,
                               compute({function, {}, 0.}, M_E) / a.lower);
  case Operation::sin:
  case Operation::cos:
  {
    const Range sine = wave_range(a, hull({std::sin(a.lower), std::sin(a.upper)}), M_PI_2);
    const Range cosine = wave_range(a, hull({std::cos(a.lower), std::cos(a.upper)}), 0.);
    return function == Operation::sin
               ? compose_periodic(sine, a, cosine.magnitude(), sine.magnitude())
               : compose_periodic(cosine, a, sine.magnitude(), cosine.magnitude());
  }
  case Operation::tan:
  {
    const Enclosure quotient =
        apply_function(Operation::sin, a) * power(apply_function(Operation::cos, a), -1.);
    return quotient.is_bounded() ? restricted(quotient, monotone())
                                 : Enclosure(-infinity, infinity);
  }
  case Operation::sinh:
    return compose_periodic(monotone(), a, std::cosh(a.magnitude()), std::sinh(a.magnitude()));
  case Operation::cosh:
    return compose_periodic({std::cosh(a.least_magnitude()), std::cosh(a.magnitude())}, a,
                            std::sinh(a.magnitude()), std::cosh(a.magnitude()));
  case Operation::tanh:
  {
    // Up to its sign it is 1 - 2 / (1 + exp(-2 |a|)), whose terms are small in both tails.
    const Enclosure decay = apply_function(Operation::exp, (a.lower + a.upper > 0. ? -2. : 2.) * a);
    return decay.is_bounded() && a.width() < 2.
               ? restricted(2. * power(1. + decay, -1.), monotone())
               : compose_logarithmic(monotone(), a, 1., 2.);
  }
  case Operation::asin:
  case Operation::acos:
    return compose_logarithmic(monotone(-1., 1.), a, from_one,
                               1. / std::sqrt(from_one * (2. - from_one)));
  case Operation::atanh:
    return compose_logarithmic(monotone(-1., 1.), a, from_one, 1. / from_one);
  case Operation::acosh:
    return compose_logarithmic(monotone(1.), a, std::max(0., a.lower - 1.),
                               1. / std::sqrt(a.lower * a.lower - 1.));
  case Operation::atan:
  case Operation::asinh:
    return compose_logarithmic(monotone(), a, from_i, 1. / from_i);
  case Operation::erf:
  case Operation::erfc:
    return compose_gaussian(monotone(), a);
  default:
    return power(a, 0.5);
  }
}
} // namespace hypercircle::internal
