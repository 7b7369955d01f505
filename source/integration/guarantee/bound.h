#ifndef HYPERCIRCLE_INTEGRATION_GUARANTEE_BOUND_H
#define HYPERCIRCLE_INTEGRATION_GUARANTEE_BOUND_H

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
  /// Takes in that for another row of a system.
  void add_row(const Bound &other);

  /// Sets the value from the residual and the misfit. Returns false if that bounds only the
  /// residual.
  bool conclude(Kind kind);

  double residual = 0.; ///< Bounds its dual norm.
  /// At least |||w|||, for a w that makes u_h + w continuous and equal to u_D on the Dirichlet
  /// boundary.
  double misfit = 0.;
  Stability stability;
  double value = 0.;
  double size = 0.; ///< That of the norms from which the residual was computed.
  std::vector<double> indicators_squared;
  /// The part of the squared indicators that is due to the shape. It may be empty.
  std::vector<double> geometry_squared;
  /// At least |||v||| on the polynomial cells over |||v||| on the true ones, for the test
  /// functions.
  double norm_factor = 1.;
  double shape_residual = 0.; ///< What the remainders of the shape have added to the residual.
  /// Whether refinement mends the failure.
  bool is_too_coarse = false;
  std::map<std::string, double> terms;
  double unexplained_defect =
      0.;              ///< The part of that term that neither rough data nor rounding cause.
  std::string failure; ///< Why the value is not guaranteed, or empty.
  double misfit_rounding = 0.; ///< Up to this, the Dirichlet term may be due to rounding.
  /// Whether the Dirichlet value is known to be continuous from samples only, even as a formula.
  bool samples_dirichlet_continuity = false;
};
} // namespace hypercircle::internal

#endif
