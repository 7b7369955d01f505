#ifndef HYPERCIRCLE_CORE_FORMULA_EXPRESSION_H
#define HYPERCIRCLE_CORE_FORMULA_EXPRESSION_H

#include "core/formula/cell_functions.h"

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <tuple>
#include <vector>

namespace hypercircle::internal
{
/// All that formulas offer is made of these.
enum class Operation : std::uint8_t
{
  number,
  variable,
  add,
  subtract,
  multiply,
  divide,
  negate,
  square,
  power,
  sign,    ///< -1, 0 or 1. Every comparison is made of one, so that x < 1 and x >= 1 share it.
  compare, ///< Of a sign s: bit s + 1 of the node's number, or bit 3 if s is not a number.
  select,  ///< The second argument if the first is 1, and the third if it is 0.
  floor,
  abs,
  min,
  max,
  atan2,
  sqrt,
  exp,
  log,
  log2,
  log10,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  sinh,
  cosh,
  tanh,
  asinh,
  acosh,
  atanh,
  erf,
  erfc
};

/// Where the variables stand in the argument of an Expression. The functions of its families follow
/// from `count` on.
namespace variable
{
constexpr unsigned x = 0;
constexpr unsigned material = 3;
constexpr unsigned boundary = 4;
constexpr unsigned normal = 5;
constexpr unsigned time = 8;
constexpr unsigned solution = 9;
constexpr unsigned count = 10;
} // namespace variable

/// Formulas as a list of operations on earlier ones. Equal parts stand once, and constant parts are
/// computed as they are added.
class Expression
{
public:
  struct Node
  {
    Operation operation;
    std::array<unsigned, 3> arguments; ///< Those that the operation lacks repeat the first.
    double number;
  };

  /// @name Each returns the index of a node
  /// @{
  unsigned number(const double value) { return add({Operation::number, {}, value}); }
  unsigned variable(const unsigned index) { return add({Operation::variable, {index, 0, 0}, 0.}); }
  unsigned apply(Operation operation, unsigned a) { return apply(operation, a, a); }
  unsigned apply(Operation operation, unsigned a, unsigned b);
  /// The same, but sums with 0, products with 0 or 1 and the like are left out, and the arguments
  /// of a sum or a product are sorted. That differs only where a value is not finite.
  unsigned simplify(Operation operation, unsigned a, unsigned b);
  /// One function of a family.
  unsigned cell_function(const SharedCellFunctions &family, unsigned index);
  unsigned select(unsigned condition, unsigned a, unsigned b);
  /// 1 if the sign of a - b is among those that are wanted, and else 0.
  unsigned compare(unsigned a, unsigned b, bool less, bool equal, bool greater);
  /// @}

  /// Gives the node of this expression that takes the place of one of another, if there is any.
  using Replacement = std::function<std::optional<unsigned>(unsigned node)>;

  /// Adds what the outputs of another expression need, and returns them. It uses simplify() if it
  /// @p simplifies.
  std::vector<unsigned> insert(const Expression &other, const Replacement &replacement = {},
                               bool simplifies = false);
  /// The same, with nodes of this expression in place of some variables.
  std::vector<unsigned> substitute(const Expression &other,
                                   const std::map<unsigned, unsigned> &variables);
  /// A formula with only what these nodes need, and with them as its outputs.
  Expression extract(const std::vector<unsigned> &wanted) const;

  std::optional<double> constant(unsigned node) const;
  /// Whether a node has one of so many variables from @p first on.
  bool uses(const unsigned first, const unsigned count = 1) const
  {
    return ((used >> first) & ((1U << count) - 1)) != 0;
  }

  /// Whether the formula has neither variables nor families.
  bool is_constant() const { return used == 0 && families.empty(); }
  /// Whether the formula reads nothing but the material id.
  bool is_constant_by_material() const
  {
    return (used & ~(1U << variable::material)) == 0 && families.empty();
  }
  /// Whether a node has this operation.
  bool has(const Operation operation) const
  {
    return ((operations >> static_cast<unsigned>(operation)) & 1U) != 0;
  }

  /// The number of variables, with the functions of the families.
  unsigned n_variables() const;
  /// The family of a variable from variable::count on, and its index in that.
  std::pair<const SharedCellFunctions &, unsigned> family_of(unsigned variable) const;
  /// Writes the variables from variable::count on.
  void read_families(const CellPoint &point, double *values) const;

  /// Writes the values of all nodes at @p n points, which are 1 or 8. The points run fastest.
  template <unsigned n>
  void evaluate(const double *variables, double *values) const;
  /// Writes the outputs at one point. Only a formula with families needs its cell.
  void operator()(const std::array<double, variable::count> &variables, double *values,
                  const CellPoint &point) const;
  /// Writes the outputs at one point, for a formula whose families read the material id alone.
  void operator()(const std::array<double, variable::count> &variables, double *values) const
  {
    (*this)(variables, values, {0, static_cast<unsigned>(variables[variable::material]), {}, {}});
  }

  std::vector<SharedCellFunctions> families;
  std::vector<Node> nodes;
  std::vector<unsigned> outputs;

private:
  unsigned add(const Node &node);

  std::map<std::tuple<Operation, std::array<unsigned, 3>, std::uint64_t>, unsigned> known;
  unsigned used = 0;            ///< One bit for each variable that a node has.
  std::uint64_t operations = 0; ///< The same for the operations.
};

inline bool has_arguments(const Expression::Node &node)
{
  return node.operation != Operation::number && node.operation != Operation::variable;
}

/// The value of an operation with arguments.
double compute(const Expression::Node &node, double a, double b = 0., double c = 0.);

/// The variables at a Location.
template <int dim, typename Location>
std::array<double, variable::count> variables_at(const Location &x)
{
  std::array<double, variable::count> variables{};
  for (unsigned d = 0; d < dim; ++d)
  {
    variables[variable::x + d] = x[d];
    variables[variable::normal + d] = x.normal[d];
  }
  variables[variable::material] = x.material;
  variables[variable::boundary] = x.boundary;
  return variables;
}
} // namespace hypercircle::internal

#endif
