#ifndef HYPERCIRCLE_BOUNDS_BOUND_H
#define HYPERCIRCLE_BOUNDS_BOUND_H

#include <hypercircle/core/estimate.h>

#include <optional>
#include <vector>

namespace hypercircle::internal
{
/// What relates the error to the residual: the constants of monotonicity and of continuity.
struct Stability
{
  std::optional<double> monotonicity = 1.;
  std::optional<double> continuity = 1.;
  std::string why_unknown{};
  bool is_linear = true; ///< The part of the operator that acts on the misfit is the norm's own.
};

/// An upper or a lower bound, in the units of the records.
struct Bound
{
  /// Adds the bound for rows that do not depend on these, as the root of the sum of squares.
  void add_independent(const Bound &other);

  /// Sets `value` from the residual and the misfit, and scales the indicators to it.
  /// @return Whether the value bounds the error, and not only the residual.
  bool conclude(Kind kind);

  double residual = 0.; ///< A bound of the dual norm of the residual.
  /// At least |||w|||, for a w that makes u_h + w continuous and equal to u_D on the Dirichlet
  /// boundary.
  double misfit = 0.;
  Stability stability;
  double value = 0.;
  /// The size of the norms from which the residual was computed, which tells whether their squares
  /// fit a double.
  double size = 0.;
  std::vector<double> indicators_squared;
  /// The part of the squared indicators that is due to the shape. It may be empty.
  std::vector<double> geometry_squared;
  /// At least |||v||| on the polynomial cells over |||v||| on the true ones, for the test
  /// functions.
  double norm_factor = 1.;
  double shape_residual = 0.; ///< What the remainders of the shape have added to the residual.
  std::map<std::string, double> terms;
  /// The part of the term `defect` that neither rough data, the shape nor rounding cause.
  double unexplained_defect = 0.;
  double misfit_rounding = 0.; ///< A Dirichlet term up to this size may be due to rounding.
  /// Whether the Dirichlet value is known to be continuous from samples only, even as a formula.
  bool samples_dirichlet_continuity = false;
  std::string failure;        ///< Why the value is not guaranteed, or empty.
  bool is_too_coarse = false; ///< Whether refinement mends the failure.
};
} // namespace hypercircle::internal

#endif
