#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_CUT_BOX_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_CUT_BOX_H

#include "algebra/kernel.h"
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

  /// Writes the modes of the indicator functions of the regions, in the orthonormal Legendre basis.
  /// The first three lanes are for below, between and above the planes.
  void project(const CutBox &cut, LaneVector &modes);

private:
  /// Each gives the modes of the region where offset + slopes . x is positive, on the line, the
  /// square or the cube. The first two take an offset for each lane. The last
  /// writes the modes of a square into consecutive lanes, and pads them to whole batches.
  void integrate_lines(const Lanes &offsets, double slope, Lanes *modes) const;
  void integrate_squares(const Lanes &offsets, const Coordinates &slopes);
  void integrate_cube(double offset, const Coordinates &slopes, LaneVector &modes);
  /// The basis on [-1, 1], up to the degree n.
  void evaluate(const Lanes &x, Lanes *out) const;

  unsigned dim, n;
  /// Entry k is 1 / sqrt(4 k^2 - 1), and 1 / k over that, for the recurrences of the basis.
  std::vector<double> weights, growths;
  LineRule across_square, across_cube;
  std::vector<std::array<double, 2>> slices; ///< The heights and weights of squares in the cube.
  LaneVector line, values, square;
  LaneVector of_slices;        ///< The modes of each slice, as integrate_cube() writes them.
  std::vector<double> factors; ///< For each slice, its weight times the basis at its height.
  std::array<LaneVector, 2> cubes;
};
} // namespace hypercircle::internal

#endif
