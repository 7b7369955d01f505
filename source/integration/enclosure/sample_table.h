#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_SAMPLE_TABLE_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_SAMPLE_TABLE_H

#include "algebra/tensor_product.h"
#include "integration/enclosure/enclosure.h"
#include "reference/quadrature.h"

namespace hypercircle::internal
{
/// What the samples of a batch show.
struct SampleSummary
{
  /// The estimate of an enclosure up to twice as many terms as there are points in a direction.
  /// The points are in place up to this share of the box.
  Enclosure enclose(unsigned lane, double resolution) const;

  Lanes least, greatest;
  Lanes misfit;     ///< The greatest distance of a further sample from the interpolant.
  LaneVector norms; ///< Of the interpolant's modes, by their highest degree in a direction.
};

/**
 * The points at which a callable is sampled in the unit cube: n Gauss points in each direction,
 * then a point just inside each corner, and one that no symmetry or period of a mesh maps to
 * another. A straight interface through the box parts its corners.
 */
class SampleTable
{
public:
  /// In a @p closed box the corners themselves are taken. The tables are kept.
  static const SampleTable &get(unsigned dim, unsigned n, bool collapsed, bool closed);

  void summarize(const Lanes *samples, SampleSummary &summary) const;

  /// The value at a point of the interpolant of the samples at the Gauss points.
  Lanes interpolate(const Lanes *samples, const Coordinates &point) const;
  /// The Gauss point, and the further point, whose samples stand out most in a lane.
  std::array<Coordinates, 2> outliers(const Lanes *samples, unsigned lane) const;
  /// One bit for each direction along which some lane varies at the Gauss points.
  unsigned directions(const Lanes *samples) const;

  const Rule gauss;
  const std::vector<Coordinates> gauss_points;
  std::vector<Coordinates> points;

private:
  SampleTable(unsigned dim, unsigned n, bool collapsed, bool closed);

  TensorProduct to_modes;
  Indices degrees; ///< Of each mode.
  Matrix to_further;
  Matrix denominators; ///< Of the Lagrange polynomials of each direction, inverted.
};

/// The values of the Lagrange polynomials of these nodes at a point.
std::vector<double> lagrange_values(const std::vector<double> &nodes, double x);
} // namespace hypercircle::internal

#endif
