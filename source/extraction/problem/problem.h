#ifndef HYPERCIRCLE_EXTRACTION_PROBLEM_PROBLEM_H
#define HYPERCIRCLE_EXTRACTION_PROBLEM_PROBLEM_H

#include "algebra/kernel.h"
#include "core/formula/expression.h"
#include "extraction/fields/fe_field.h"
#include "extraction/problem/boundary.h"

#include <hypercircle/core/tensor_field.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace hypercircle::internal
{
/// A Location of any dimension.
struct PlainLocation
{
  CellPoint cell_point() const { return {active_cell, material, x, unit}; }

  Coordinates x{};
  Coordinates normal{};
  unsigned material = 0;
  unsigned boundary = 0;
  double solution = 0.;           ///< u_h, for a datum that asks for it.
  unsigned active_cell = no_cell; ///< The active index of an owned cell.
  Coordinates unit{};             ///< On its reference cell.
  /// To probe how a datum depends on the gradients of fields: each gains this times its length.
  Coordinates tilt{};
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
  /// The width below which the datum has no features, or zero if that is not known.
  double feature_width() const;
  /// The node of a scalar datum that is not sampled, after its insertion into a formula.
  unsigned insert_into(Expression &other) const
  {
    return constant ? other.number(*constant) : other.insert(*formula)[0];
  }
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
  Sampling sampling{};
  /// Whether the datum is zero on the faces towards FE_Nothing. `function` then returns zero there,
  /// while `constant` and `formula` keep the value of the other faces.
  bool vanishes_towards_fe_nothing = false;
};

/// A scalar datum that is this node of a formula.
Datum formula_datum(std::string name, const Expression &formula, unsigned node);

/// Two scalar data joined by an operation, with the name of the first. The result is a number if
/// both are, and a formula unless one is sampled.
Datum join_data(Operation operation, const Datum &a, const Datum &b);

/// @name Arithmetic of scalar data, as join_data() does it. A product with zero is zero.
/// @{
Datum operator+(const Datum &a, const Datum &b);
Datum operator*(const Datum &a, const Datum &b);
Datum operator*(double factor, const Datum &a);
/// @}

/// The datum that is 1 where a variable, such as the material id, has one of these values, and
/// otherwise 0.
Datum indicator_of(unsigned variable, const std::set<unsigned> &values);

/// One component of the outer unit normal.
Datum normal_component(unsigned d);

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

class MappedPoints;

/// The data of one row of an equation on a Mesh, in the form of a scalar problem of second order:
/// -div(a grad u + given flux) + b . grad u + c u = f.
struct Problem
{
  bool has_constant_volume_data() const
  {
    return constant_coefficient && reaction.constant && source.constant;
  }

  /// All data that the problem has.
  std::vector<const Datum *> data() const;

  Boundary boundary;
  Datum coefficient;
  bool constant_coefficient = false;

  Datum reaction;
  Datum source;
  Datum dirichlet_value;
  Datum neumann_value;
  Datum robin_coefficient = Datum::number("Robin coefficient", 0.);
  std::vector<Datum> convection; ///< The components of b, unless it is zero.
  std::vector<Datum> given_flux; ///< Those of a flux that is added to a grad u_h, if there is one.
  Coordinates mean_gradient{};   ///< u_h jumps across periodic faces by this times the period.
  /// Data that the equation integrates itself. A guarantee depends on them as on the others.
  std::vector<Datum> other_data;

  /// If they are set, a, b and alpha act on the first and c on the second, in place of u_h. They
  /// have its spaces.
  std::shared_ptr<const FEField> in_flux, in_reaction;
  double symmetry = 1.; ///< theta, of an interior penalty scheme.

  /// If it is set, it writes the flux of the row, pulled back to the points, in place of a grad
  /// u_h and the given flux.
  std::function<void(MappedPoints &, Lanes *)> own_flux;
  /// If they are set, a is this number on each owned cell.
  const std::vector<double> *cell_coefficients = nullptr;
};

/// The problem with a given flux of zero if only the @p other has one. Its Gauss rules then hold
/// the residuals of both.
Problem with_flux_like(const Problem &other, Problem problem);

/// f - c u for the u of PlainLocation::solution, as one datum. Unless f is a number, the two are
/// both sampled or both not.
Datum load_of(const Datum &f, const Datum &c);

/// Data that sum to f - c u. A source often jumps with the reaction, and most of the two jumps
/// cancels, so there is one, unless c is a number or a formula would be sampled for the sake of a
/// callable.
std::vector<Datum> load_parts(const Datum &f, const Datum &c);
} // namespace hypercircle::internal

#endif
