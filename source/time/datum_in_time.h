#ifndef HYPERCIRCLE_TIME_DATUM_IN_TIME_H
#define HYPERCIRCLE_TIME_DATUM_IN_TIME_H

#include "extraction/problem/problem.h"
#include "integration/enclosure/formula_enclosure.h"

namespace hypercircle::internal
{
bool depends_on_time(const Datum &datum);

/// A scalar datum at one time.
Datum at_time(const Datum &datum, double time);

/// An owned cell, or one of its faces.
struct Place
{
  unsigned cell;
  std::optional<unsigned> face{};
};

/**
 * A formula of the time on some cells or faces. It is split into the parts that do not depend on
 * the time, whose ranges are found once, and a formula of the time and of those parts. So a jump in
 * space does not hide that the datum is smooth in time.
 */
class DatumInTime
{
public:
  /// A datum that does not depend on the time keeps no places. Collective.
  DatumInTime(const Mesh &mesh, const Datum &datum, std::vector<Place> given);

  /// Calls work(i, enclosure) for each place. The enclosure is one of the datum as a function of
  /// the time in this step, for any fixed point of the i-th place.
  void enclose(double begin, double end,
               const std::function<void(std::size_t, const Enclosure &)> &work) const;

  const std::vector<Place> places;

private:
  Expression of_time; ///< Its variables from variable::count on are the parts.
  std::size_t n_parts = 0;
  std::vector<std::array<double, 2>> ranges; ///< Of all parts, for one place after the other.
};
} // namespace hypercircle::internal

#endif
