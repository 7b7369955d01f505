#ifndef HYPERCIRCLE_CORE_FORMULA_FORMULA_PARSER_H
#define HYPERCIRCLE_CORE_FORMULA_FORMULA_PARSER_H

#include "core/formula/expression.h"

#include <string>

namespace hypercircle::internal
{
/// The names that a formula may use besides those of the functions.
struct Vocabulary
{
  /// With x, y, z, material, boundary, nx, ny, nz, pi, _pi and _e.
  Vocabulary();

  bool knows(const std::string &name) const;

  std::map<std::string, unsigned> variables;
  std::map<std::string, double> constants; ///< They hide variables.

  /// The ids of faces that lie in several groups, each with the numbers of those. `boundary` is
  /// equal to all of them. Its value is the first, or 0 if that is negative.
  std::map<unsigned, std::vector<double>> boundary_groups;

  /// Names for the functions of a family, by their indices. They hide variables.
  std::map<std::string, unsigned> cell_functions;
  SharedCellFunctions family;

  /// dealii::FunctionParser rounds the condition of `if`. The driver compares it with zero.
  bool rounds_conditions = false;
};

/**
 * Reads the syntax of muparser and dealii::FunctionParser, which cannot serve themselves: they give
 * values only, find errors on first use, and read "0,5*x" as 5*x. Semicolons part the outputs.
 * Unlike there, a < x < b is an interval.
 * Throws InvalidInput with the cause.
 */
Expression parse_formula(const std::string &text, const Vocabulary &vocabulary);
} // namespace hypercircle::internal

#endif
