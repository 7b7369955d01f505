#ifndef HYPERCIRCLE_BOUNDS_UPPER_TERMS_H
#define HYPERCIRCLE_BOUNDS_UPPER_TERMS_H

#include "bounds/residual_form.h"

namespace hypercircle::internal
{
/// The terms that bound the residual on each cell, for test functions from which the mean or a
/// rigid motion has been taken.
struct LocalTerms
{
  std::vector<double> squares;         ///< eta_K^2 on each owned cell.
  std::map<std::string, double> terms; ///< The norm of each named part over all cells.
  double flux_size = 0.;               ///< The norm of the flux, which sets the level of rounding.
  /// With a constraint: the work on a function that violates it is greater by at most these numbers
  /// times the norms of the violation on the owned cells.
  std::vector<double> multipliers{};
};

/// What the cells leave of the residual: its work on the means or the rigid motions.
struct Defect
{
  double known = 0.;   ///< Bounds the dual norm of the computed defects.
  double unknown = 0.; ///< Bounds that of their quadrature errors.
  double lifted = 0.;  ///< About the norm of the part of the flux that has carried defects away.
  std::map<std::string, double> terms; ///< What the first two add to the named terms.
  double rounding = 0.;                ///< A value below this is due to rounding.

  /// @name For each owned cell
  /// @{
  std::vector<double> known_sizes, unknown_sizes;
  std::vector<std::uint8_t> is_rough; ///< Whether rough data may cause its defect.
  /// For an interval: the work of the defect on a lifting is at most the sum of these loads times
  /// Misfit::sizes.
  std::vector<double> loads;
  /// @}
};

/// A function w for which u_h + w is continuous and meets the essential boundary conditions.
struct Misfit
{
  std::vector<double> energies;        ///< At least |||w|||^2 on each owned cell.
  std::map<std::string, double> terms; ///< The named parts of its norm, and of `carried`.
  double carried = 0.; ///< What w adds to the residual, where the operator is not that of the norm.
  Stability stability;
  std::string failure;     ///< Why there is no such w, or empty.
  bool is_sampled = false; ///< As Bound::samples_dirichlet_continuity.
  double rounding = 0.;    ///< As Bound::misfit_rounding.

  /// @name For an interval
  /// @{
  std::vector<double> sizes; ///< On each owned cell, as Defect::loads needs them.
  std::vector<Problem>
      problems; ///< For each row, the Dirichlet faces and the value that u_h + w meets.
  /// With a constraint, which u_h + w then meets too: at least the norm of the violation by u_h on
  /// each owned cell, and the norm of the lifting of the boundary values alone.
  std::vector<double> violations;
  double of_boundary = 0.;
  /// @}
};

/// The terms of the upper bound that are particular to an equation, for one ResidualForm with its
/// equilibrated flux. doc/bound.md derives them. All members are collective.
class UpperTerms
{
public:
  virtual ~UpperTerms() = default;

  virtual LocalTerms local_terms() const = 0;
  /// A bound that cheap constants give is kept if it is @p negligible.
  virtual Defect defect(double negligible) const = 0;
  /// The energy on a cell need not be resolved far below its @p eta_squared.
  virtual Misfit misfit(const std::vector<double> &eta_squared, double negligible) const = 0;
  virtual Findings findings() const = 0;

  /// What the true cells add, given how they change the solution.
  virtual ResidualChange change_by_shape(const MetricChange &solution) const
  {
    return change_of_gradients(solution);
  }

  /// The norm of the local terms for the sum and for the difference of two residuals, each times
  /// its weight. @p other has the class of this object, and its solution is this one's test
  /// function.
  virtual std::array<double, 2> combined_with(const UpperTerms &other,
                                              const std::array<double, 2> &weights) const = 0;
};

/// Replaces two fields by their sum and their difference, each times its weight.
inline void take_sum_and_difference(const std::array<double, 2> &w,
                                    std::array<LaneVector, 2> &fields)
{
  for (std::size_t j = 0; j < fields[0].size(); ++j)
    std::tie(fields[0][j], fields[1][j]) = std::pair(w[0] * fields[0][j] + w[1] * fields[1][j],
                                                     w[0] * fields[0][j] - w[1] * fields[1][j]);
}
} // namespace hypercircle::internal

#endif
