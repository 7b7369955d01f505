#ifndef HYPERCIRCLE_CORE_INTERVAL_H
#define HYPERCIRCLE_CORE_INTERVAL_H

namespace hypercircle
{
/// The range in which a Quantity lies.
struct Interval
{
  /// It errs by at most half the width.
  double midpoint() const { return low / 2. + high / 2.; }

  double low = 0.;  ///< The lower end.
  double high = 0.; ///< The upper end.
};
} // namespace hypercircle

#endif
