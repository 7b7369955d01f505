#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_LEAST_VALUE_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_LEAST_VALUE_H

#include "integration/enclosure/local_datum.h"

namespace hypercircle::internal
{
/// What is known of the least value of a scalar datum on a chart.
struct LeastValue
{
  /// Halves the piece with the lowest bound, until that bound is @p enough or near the least
  /// sample, or for at most 256 times. The bound on a piece is that of the enclosure, or that of an
  /// interpolant with its error. So a formula that vanishes by an identity is seen to.
  LeastValue(const Datum &datum, const Chart &chart, LocalDatum::Sort sort, double enough);

  double bound = infinity; ///< The datum is at least this. Of a callable it is the least sample.
  double bound_on_chart = infinity; ///< The same without the drift of the shape and of rounding.
  double seen = infinity;           ///< The least sample, if any was needed.
  PlainLocation place;              ///< Of that sample.
};

/// Whether the size of a scalar datum is shown to be at most a tolerance on a chart.
bool is_seen_to_vanish(const Datum &datum, const Chart &chart, double tolerance);
} // namespace hypercircle::internal

#endif
