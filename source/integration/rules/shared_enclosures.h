#ifndef HYPERCIRCLE_INTEGRATION_RULES_SHARED_ENCLOSURES_H
#define HYPERCIRCLE_INTEGRATION_RULES_SHARED_ENCLOSURES_H

#include "integration/enclosure/chart.h"
#include "integration/enclosure/formula_enclosure.h"

namespace hypercircle::internal
{
/**
 * Encloses a formula once for the cells of a neighbourhood. The enclosures of a cell's coordinates
 * are widened to a box of a lattice, which is several cells wide. The box depends on that cell
 * alone, so the results do not depend on the partition.
 */
class SharedEnclosures
{
public:
  /// Only the enclosures that @p is_sharp accepts are used. On a box that reaches far beyond the
  /// domain a polynomial would look smoother than it is inside, so none is wider than @p widest.
  SharedEnclosures(const Expression &expression, unsigned order, double widest,
                   std::function<bool(const Enclosure &)> is_sharp);

  /// An enclosure that holds on the chart of a cell, or null.
  const Enclosure *find(const Chart &chart);

private:
  /// The first term of the coordinates, the material, and the lower corner of the box.
  using Key = std::array<double, 5>;

  const Expression &expression;
  const unsigned order;
  const double widest;
  const std::function<bool(const Enclosure &)> is_sharp;
  FormulaEnclosure formula;
  std::map<Key, std::optional<Enclosure>> boxes;
  decltype(boxes)::iterator last = boxes.end();
};
} // namespace hypercircle::internal

#endif
