#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_CUT_BOX_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_CUT_BOX_H

#include "algebra/tensor_product.h"
#include "reference/quadrature.h"

#include <optional>

namespace hypercircle::internal
{
/// A box on which a datum jumps where a smooth level function changes its sign. Two parallel planes
/// enclose that surface. The share of the box between them is of the first order in its size.
struct CutBox
{
  /// Takes the level function at the corners, whose sides are the bits of the lane, and at least
  /// its distance from the multilinear interpolant of those values.
  CutBox(const Lanes &levels, double distance);

  /// At least the share of the box that lies between the planes.
  double open_share() const;
  /// The direction in which the level function changes most, unless its curvature outweighs that.
  std::optional<unsigned> steepest_direction() const;

  /// The level function is within the margin of this affine one, in coordinates from -1 to 1.
  double offset = 0.;
  Coordinates slopes{};
  double margin;
  /// The ranges of the datum where the level is negative, and where it is positive.
  std::array<std::array<double, 2>, 2> sides{};

private:
  double curvature; ///< The distance from the interpolant.
};

/// Integrates polynomials exactly over the three regions of a CutBox.
class CutIntegrator
{
public:
  /// For polynomials with @p n coefficients in each direction.
  CutIntegrator(unsigned dim, unsigned n);

  /// Writes the L2 projections of the indicator functions of the regions, at n Gauss points in each
  /// direction. The first three lanes are for below, between and above the planes.
  void project(const CutBox &cut, LaneVector &values);

private:
  /// The means of the Legendre polynomials of the first m directions, times the indicator of where
  /// the affine function is positive. They go to `means[m]`.
  void integrate(unsigned m, double offset, const Coordinates &slopes);
  /// The polynomials up to the degree n, with the value 1 at 1.
  void evaluate(double x, std::vector<double> &values) const;

  unsigned dim, n;
  std::vector<double> reciprocals; ///< Entry k is 1 / k, for the recurrences of Legendre.
  /// These three are by the number of directions.
  std::array<LineRule, 4> rules;
  std::array<std::vector<double>, 4> means, polynomials;
  TensorProduct to_values;
  LaneVector modes;
};
} // namespace hypercircle::internal

#endif
