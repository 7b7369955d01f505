#ifndef HYPERCIRCLE_DRIVER_PARAMETERS_FORMULA_H
#define HYPERCIRCLE_DRIVER_PARAMETERS_FORMULA_H

#include "core/formula/expression.h"
#include "driver/parameters/groups.h"

#include <memory>
#include <string>

namespace hypercircle::driver
{
/// A formula in a parameter file, which knows where it was written. Any thread may evaluate it.
class FormulaEntry
{
public:
  using Variables = std::array<double, internal::variable::count>;

  enum class Domain
  {
    volume,
    boundary
  };

  /// Refuses a text that is no formula. Messages start with @p origin. The formula may use t if it
  /// @p takes_time.
  FormulaEntry(const std::string &given, Domain domain, unsigned dim, std::string origin,
               const Groups &groups = {}, bool takes_time = false);

  /// One formula for each value of the @p selector. The first piece serves for any other value.
  FormulaEntry(const FormulaEntry &selector, const std::map<unsigned, FormulaEntry> &pieces);

  /// Whether this is the name of a variable, a constant or a function.
  static bool knows(const std::string &name);

  /// Whether it is one of the first two.
  static bool has_value(const std::string &name);

  /// The product, with the origin of the second factor.
  FormulaEntry operator*(FormulaEntry second) const;

  double operator()(const Variables &variables) const;

  /// The value, if the formula has no variables.
  std::optional<double> constant() const { return expression->constant(expression->outputs[0]); }

  /// Refuses the formula for its value at a point. @p what is such as "is not finite".
  [[noreturn]] void refuse_at(const Variables &variables, const std::string &what) const;

  std::shared_ptr<const internal::Expression> expression;
  std::set<std::int64_t> selected_groups; ///< Those that `boundary ==` picks out.

private:
  void check_text(const std::string &text) const;

  std::string origin;
  unsigned dim;
  /// For a formula of pieces: the selector, and the origins by its value.
  std::shared_ptr<const internal::Expression> selector;
  std::map<unsigned, std::string> origins;
};
} // namespace hypercircle::driver

#endif
