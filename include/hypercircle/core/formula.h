#ifndef HYPERCIRCLE_CORE_FORMULA_H
#define HYPERCIRCLE_CORE_FORMULA_H

#include <hypercircle/core/location.h>

#include <deal.II/base/auto_derivative_function.h>

#include <map>
#include <memory>
#include <string>
#include <vector>

namespace hypercircle
{
namespace internal
{
class Expression;
}

/**
 * A datum as a text, in the syntax of dealii::FunctionParser. The bounds enclose a formula between
 * its samples, so that their guarantee is proven; see Estimate::proven. It is a dealii::Function,
 * so the same object serves the assembly.
 *
 * @code
 * problem.coefficient = hypercircle::Formula<2>("if(x^2 + y^2 < r^2, 20, 1)", {{"r", 0.5}});
 * @endcode
 *
 * Besides the coordinates and `pi`, the text may use the members of a Location as `material`,
 * `boundary`, `nx`, `ny` and `nz`. value() takes a Point, which has none of them, so it throws
 * InvalidInput for such a text. Semicolons part the components: a tensor coefficient has dim * dim,
 * row by row. There is no `rand`.
 *
 * The constructors throw InvalidInput if they cannot read the text.
 */
template <int dim>
class Formula : public dealii::AutoDerivativeFunction<dim>
{
public:
  /// @p variables names the coordinates, as in "r, z", and after them the time of set_time(). The
  /// default is x, y, z and t.
  explicit Formula(const std::string &text, const std::map<std::string, double> &constants = {},
                   const std::string &variables = "");

  /// With constants such as "r = 0.5, k = 3".
  template <typename Text, typename = std::enable_if_t<std::is_convertible_v<Text, std::string>>>
  Formula(const std::string &text, const Text &constants, const std::string &variables = "")
      : Formula(text, read_constants(constants), variables)
  {
  }

  /// One component at a point.
  double value(const dealii::Point<dim> &point, unsigned int component = 0) const override;

  /// The same inside a function that is given to traced().
  template <typename Number, typename = std::enable_if_t<std::is_same_v<Number, TracedNumber>>>
  Number value(const dealii::Point<dim, Number> &point, const unsigned int component = 0) const
  {
    check_needs_point_only();
    std::vector<Number> values(this->n_components);
    trace({point, {}, {}, {}, {}}, values.data());
    return values.at(component);
  }

  /// Writes all components.
  virtual void evaluate(const Location<dim> &x, double *values) const;

  /// The same inside a function that is given to traced().
  void trace(const TracedLocation<dim> &x, TracedNumber *values) const;

  /// For the library.
  const internal::Expression &expression() const { return *parsed; }

protected:
  /// For the driver.
  explicit Formula(std::shared_ptr<const internal::Expression> parsed);

private:
  static std::map<std::string, double> read_constants(const std::string &text);
  void check_needs_point_only() const;

  std::shared_ptr<const internal::Expression> parsed;
};
} // namespace hypercircle

#endif
