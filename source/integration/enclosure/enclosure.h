#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_ENCLOSURE_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_ENCLOSURE_H

#include "algebra/lanes.h"
#include "core/formula/expression.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

namespace hypercircle::internal
{
constexpr double infinity = std::numeric_limits<double>::infinity();

/**
 * What is known of a function on a box, in coordinates that run from -1 to 1: its range, and bounds
 * on its Taylor coefficients. term(k) is at least the sum over the directions d of the greatest
 * |d^k f / d xi_d^k| / k!. The operations are those of interval arithmetic and of majorant series.
 */
struct Enclosure
{
  static constexpr unsigned max_order = 40;
  static_assert(max_order % 4 == 0);

  /// A number, or a function with these values and no bound on its derivatives.
  Enclosure(const double value = 0.) : Enclosure(value, value) {}
  Enclosure(const double lower, const double upper)
      : lower(lower), upper(upper), order(lower == upper ? max_order : 0)
  {
    if (!(lower <= upper) || lower == infinity || upper == -infinity)
      std::tie(this->lower, this->upper, order) = std::tuple(-infinity, infinity, 0U);
  }
  /// A copy takes only the terms that are in use, which are mostly few.
  Enclosure(const Enclosure &other) { *this = other; }
  Enclosure &operator=(const Enclosure &other) // NOLINT(bugprone-unhandled-self-assignment)
  {
    std::tie(lower, upper, order, degree, may_jump, noise, drift) =
        std::tie(other.lower, other.upper, other.order, other.degree, other.may_jump, other.noise,
                 other.drift);
    for (unsigned k = 1; k <= degree; k += 4)
      std::memmove(&terms[k], &other.terms[k], 4 * sizeof(double));
    return *this;
  }
  ~Enclosure() = default;

  bool is_constant() const { return lower == upper; }
  bool is_bounded() const { return std::isfinite(width()); }
  bool is_smooth() const { return order > 1; }
  double width() const { return upper - lower; }
  double magnitude() const { return std::max(-lower, upper); }
  double least_magnitude() const { return std::max({lower, -upper, 0.}); }

  double term(const unsigned k) const
  {
    return k == 0 ? magnitude() : k > order ? infinity : k > degree ? 0. : terms[k];
  }

  /// @name Bounds on errors, with the mean over the box as the measure
  /// @{
  /// The greatest distance from the best polynomial with n coefficients in each direction.
  double distance(unsigned n) const;
  /// The L2 error of interpolation in n Gauss points in each direction. It uses the terms alone.
  double interpolation_error(unsigned n) const;
  /// The greatest error of that, for plain Gauss points.
  double pointwise_error(unsigned n, unsigned dim) const;
  /// The greatest error of one of its first derivatives.
  double derivative_error(unsigned n, unsigned dim) const;
  /// The error of the Gauss rule.
  double quadrature_error(unsigned n) const;
  /// @}

  /// The size of the modes from the degree @p first up to those that n points hold.
  double modes(unsigned first, unsigned n) const;

  /// The same for the function at the mapped points alone. The range stays.
  Enclosure without_drift() const
  {
    Enclosure result = *this;
    result.drift = {};
    return result;
  }

  /// Gives up the terms from the first one on that is not finite.
  void check_terms();

  double lower;
  double upper;
  unsigned order;      ///< The terms up to this one are known.
  unsigned degree = 0; ///< Those of them above this one are zero.
  /// If so, the order is at most 1, and term(1) holds between the jumps.
  bool may_jump = false;
  /// Of samples: the size of a part that the terms do not cover.
  double noise = 0.;
  /// The terms are those of the function at the mapped points, where it is sampled. This bounds by
  /// how much it differs at the points of the true shape. The range and the errors cover both.
  struct Drift
  {
    double value = 0.;
    double slope = 0.; ///< In the manner of term(1).
  } drift;
  std::array<double, max_order + 1> terms;
};

/// The least and the greatest lane. Unlike std::minmax_element(), it has no branches.
inline std::pair<double, double> range_of_lanes(const Lanes &a)
{
  std::pair range(a[0], a[0]);
#pragma GCC unroll 8
  for (const double value : a.values)
    range = {value < range.first ? value : range.first,
             value > range.second ? value : range.second};
  return range;
}

/// Of a function that is zero at the mapped points, and drifts by this much.
Enclosure drifting_zero(const Enclosure::Drift &drift);

Enclosure operator-(Enclosure a);
Enclosure operator+(const Enclosure &a, const Enclosure &b);
Enclosure operator*(const Enclosure &a, const Enclosure &b);

/// Of a function that is one or the other at each point, and @p may_jump between them.
Enclosure hull(const Enclosure &a, const Enclosure &b, bool may_jump);

Enclosure power(const Enclosure &a, double exponent);
Enclosure power(const Enclosure &a, const Enclosure &exponent);
Enclosure atan2(const Enclosure &y, const Enclosure &x);
/// A function of one argument, from Operation::sqrt on. What lies outside its domain is left out.
Enclosure apply_function(Operation function, const Enclosure &a);

/// At least that of interpolation in n Gauss points, which is 1, 1.74, 2.34, 2.86, ..., 4.51 at n
/// = 8.
inline double lebesgue_constant(const unsigned n)
{
  return 2. * std::sqrt(n) - 1.;
}

/// The L2 norm of the monic Legendre polynomial on [-1, 1]. Those of Jacobi have less.
double legendre_norm(unsigned degree);
} // namespace hypercircle::internal

#endif
