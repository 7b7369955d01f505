#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_PROJECTION_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_PROJECTION_H

#include "integration/enclosure/subdivision.h"

#include <boost/container_hash/hash.hpp>

namespace hypercircle::internal
{
/**
 * A datum d that no Gauss rule resolves on a chart. On each piece it is replaced by an interpolant
 * or by a constant, or by one on each region of a CutBox, so that |d - d_h| <= e. The L2
 * projections of d_h and e then take the place of samples: with them the chart's own Gauss rule is
 * exact for polynomial weights.
 */
struct DataProjection
{
  /// The values of the projection of d_h, then of e, and for a coefficient of a bound on its
  /// inverse: one component after the other.
  std::vector<double> values;

  double least = infinity; ///< Of d, or of its eigenvalues.
  double greatest = -infinity;
  double norm = 0.;           ///< The L2 norm of d_h.
  double rest = 0.;           ///< The L2 norm of d_h less its projection.
  double error = 0.;          ///< At least the L2 norm of d - d_h.
  double absolute_error = 0.; ///< At least its L1 norm.
  std::string failure;        ///< Why the errors are no bounds, or empty.
};

/// Projects data, and keeps the matrices that charts have in common. One thread uses it.
class DataProjector
{
public:
  /// A piece that follows a cut gains more from a split than others do, and takes longer. Unless
  /// @p resolves_means is set, as for a quantity, it gets fewer splits.
  explicit DataProjector(const bool resolves_means = true) : resolves_means(resolves_means) {}

  /// Onto this degree in each direction, with values at n Gauss points. What is below
  /// @p negligible need not be resolved.
  DataProjection operator()(LocalDatum &datum, const Piece &whole, unsigned degree, unsigned n,
                            unsigned budget, double negligible);

private:
  /// For one direction of a piece.
  struct Factor
  {
    /// Takes the values on the piece, or its modes if it follows a cut, to the values of the
    /// projection.
    Matrix to_projection;
    Matrix mass; ///< Empty if the piece follows a cut.
  };
  /// The projections of the pieces so far, and the square of the norm of d_h.
  struct Sums
  {
    LaneVector values, inverses;
    double norm_squared = 0.;
  };

  const Factor &factor(const Piece &piece, unsigned direction, bool collapsed, unsigned n_from,
                       unsigned n_to);
  /// Each adds a piece to the sums, which stand at the points of the rule, and adds its errors.
  void add_cut_piece(LocalDatum &datum, const Piece &piece, const Rule &rule, Sums &sums,
                     DataProjection &result);
  void add_plain_piece(LocalDatum &datum, const Piece &piece, const Rule &rule, Sums &sums,
                       DataProjection &result);
  /// Returns DataProjection::values at n Gauss points.
  std::vector<double> interpolate(const LocalDatum &datum, const Rule &rule, const Sums &sums,
                                  unsigned n);

  bool resolves_means;
  /// By the centre of the piece and the other arguments of factor().
  std::unordered_map<std::pair<double, unsigned>, Factor, boost::hash<std::pair<double, unsigned>>>
      factors;
  std::map<std::pair<unsigned, unsigned>, CutIntegrator> integrators; ///< By dimension and points.
  std::map<std::pair<const Rule *, unsigned>, TensorProduct> interpolations;
  TensorProduct to_projection, mass;
  LaneVector image;
};
} // namespace hypercircle::internal

#endif
