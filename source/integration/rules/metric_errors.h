#ifndef HYPERCIRCLE_INTEGRATION_RULES_METRIC_ERRORS_H
#define HYPERCIRCLE_INTEGRATION_RULES_METRIC_ERRORS_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/**
 * On a cell that is not affine, an energy is the integral of a polynomial over det J. This bounds
 * what a Gauss rule misses of it. doc/data.md derives the bounds.
 *
 * The *spare degree* of a rule is that by which it is exact beyond the polynomial. The *error* is a
 * number m such that the rule misses at most m |u| |v| of the product of two functions, where the
 * norms are those by the rule.
 */
class MetricErrors
{
public:
  /// What a rule is to achieve.
  struct Aim
  {
    double error;
    unsigned most_degree; ///< The highest spare degree that it may have.
  };

  /// The errors are sharpest near the aim of each owned cell. Unless they are @p for_bound, they
  /// are estimated from a few samples of det J. Collective.
  MetricErrors(const Mesh &mesh, const std::function<Aim(unsigned cell)> &aim_of, bool for_bound);

  double error(unsigned cell, unsigned spare_degree) const;
  /// The least spare degree that meets an aim or, if none does, comes near the best error.
  unsigned spare_degree(unsigned cell, const Aim &aim) const;

  /// @name Of det J on a cell that is not affine
  /// @{
  double least_determinant(const unsigned cell) const { return ranges[cell].least; }
  /// The greatest value over the least.
  double variation(const unsigned cell) const { return ranges[cell].variation; }
  /// @}

  /// Whether det J is not seen to be positive on some cell of this rank. Its errors are no bounds.
  bool has_degenerate_cell = false;

private:
  struct Range
  {
    double least = 0.;
    double variation = 1.;
    /// The factor by which each power of det J lowers the error of the best polynomial for 1 / det
    /// J.
    double rate = 0.;
    unsigned degree = 1; ///< Of det J in each direction.
  };

  void find_ranges(const Indices &cells, bool for_bound);
  void interpolate_inverses(const Indices &cells, unsigned degree);

  const Mesh &mesh;
  std::vector<Range> ranges; ///< It is empty if all owned cells are affine.
  /// For the cells on which 1 / det J has been interpolated: the error by spare degree.
  std::map<unsigned, std::vector<double>> of_interpolants;
};

/// By how much the degree of det J times the gradient of a polynomial exceeds that of the
/// polynomial. On an affine cell this counts as zero.
unsigned gradient_degree_gain(const Mesh &mesh, unsigned cell);

/// The relative change of the energy on a cell that the rounding of its coordinates may cause.
double position_error(const Mesh &mesh, unsigned cell);

/// The same where it matters beside an error in the energy norm, and elsewhere zero.
inline double far_position_error(const Mesh &mesh, const unsigned cell)
{
  const double error = position_error(mesh, cell);
  return error > 1e-11 ? error : 0.;
}
} // namespace hypercircle::internal

#endif
