#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_PROJECTION_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_PROJECTION_H

#include "integration/enclosure/subdivision.h"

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
    Matrix to_projection; ///< Takes the values on the piece to those of the projection.
    Matrix mass;
  };

  const Factor &factor(const Box &box, unsigned direction, bool collapsed, unsigned n_from,
                       unsigned n_to);

  bool resolves_means;
  std::map<std::tuple<double, unsigned, unsigned, unsigned>, Factor> factors;
  std::map<std::pair<unsigned, unsigned>, CutIntegrator> integrators; ///< By dimension and points.
};
} // namespace hypercircle::internal

#endif
