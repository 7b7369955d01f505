#ifndef HYPERCIRCLE_EXTRACTION_PROBLEM_DATUM_H
#define HYPERCIRCLE_EXTRACTION_PROBLEM_DATUM_H

#include "algebra/kernel.h"
#include "core/formula/expression.h"

#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace hypercircle::internal
{
/// A Location of any dimension.
struct PlainLocation
{
  Coordinates x{};
  Coordinates normal{};
  unsigned material = 0;
  unsigned boundary = 0;
  double solution = 0.; ///< u_h, for a datum that asks for it.
};

/// A ScalarField or a Coefficient of any dimension.
struct Datum
{
  enum class Sign
  {
    any,
    not_negative,
    positive
  };

  static Datum number(std::string name, const double value)
  {
    return {std::move(name), value, [value](const PlainLocation &) { return value; }};
  }

  bool is_zero() const { return constant == 0.; }
  bool is_sampled() const { return !constant && !formula; }
  unsigned n_components() const { return tensor_dim * tensor_dim; }

  /// Writes the components, whatever they are.
  void evaluate(const PlainLocation &location, double *values) const;
  /// Refuses components that are not finite, or have the wrong sign.
  void check(const PlainLocation &location, const double *values) const;

  std::string name;
  std::optional<double> constant;
  std::function<double(const PlainLocation &)> function;

  /// The same as a formula, if there is one. After the entries of a tensor come its leading minor
  /// of order 2, its determinant, and the sum of its principal minors of one order less.
  std::shared_ptr<const Expression> formula{};

  /// If it is set, it replaces the function.
  std::function<SmallMatrix<double>(const PlainLocation &)> tensor{};
  unsigned tensor_dim = 1;

  Sign sign = Sign::any;
  bool is_zero_beside_nothing =
      false; ///< The function knows that, and the number and the formula do not.
};

/// What is wrong with the entries of a tensor coefficient, or null.
const char *tensor_fault(unsigned dim, const double *values);

/// One lane of a tensor whose entries stand @p stride apart.
SmallMatrix<double> tensor_at(unsigned dim, const Lanes *entries, std::size_t stride,
                              unsigned lane);

/// "(x, y)"
std::string to_string(const PlainLocation &location);

/// Refuses with "The WHAT at (x, y)."
[[noreturn]] void refuse_at(const std::string &what, const PlainLocation &location);

/// The value of a scalar datum. Refuses one that is not finite.
double evaluate(const Datum &datum, const PlainLocation &location);
} // namespace hypercircle::internal

#endif
