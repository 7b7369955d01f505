#ifndef HYPERCIRCLE_DRIVER_FORMULA_H
#define HYPERCIRCLE_DRIVER_FORMULA_H

#include <array>
#include <optional>
#include <string>

namespace hypercircle::driver
{
/**
 * A muparser expression that any thread may evaluate. dealii::FunctionParser cannot serve: it finds
 * syntax errors only on first use, and reads "0,5*x" as 5*x.
 */
class Formula
{
public:
  /// x, y, z, material, boundary, nx, ny, nz.
  using Variables = std::array<double, 8>;

  enum class Domain
  {
    volume,
    boundary
  };

  /// Rejects a text that is no formula. Messages start with @p origin.
  Formula(const std::string &text, Domain domain, unsigned dim, std::string origin);

  /// Whether this is the name of a variable, a constant or a function.
  static bool knows(const std::string &name);

  double operator()(const Variables &variables) const;

  /// The value, if the formula has no variables.
  std::optional<double> constant() const { return number; }

  /// Rejects the formula for its value at a point. @p what is such as "is not finite".
  [[noreturn]] void reject_at(const Variables &variables, const std::string &what) const;

private:
  void check_text() const;

  std::string expression;
  std::string origin;
  unsigned dim;
  std::size_t id; ///< Names this formula's parser in each thread.
  std::optional<double> number;
};
} // namespace hypercircle::driver

#endif
