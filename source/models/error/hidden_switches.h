#ifndef HYPERCIRCLE_MODELS_ERROR_HIDDEN_SWITCHES_H
#define HYPERCIRCLE_MODELS_ERROR_HIDDEN_SWITCHES_H

#include "integration/enclosure/local_datum.h"

#include <list>

namespace hypercircle::models
{
/// Finds the parts of a cell in which a formula may switch between its branches, although it takes
/// the same ones at all Gauss points. A thin layer or a small inclusion hides in this way.
class HiddenSwitches
{
public:
  /// It finds none.
  HiddenSwitches() = default;
  /// It refers to the data and to the chart of the cell.
  HiddenSwitches(const std::vector<internal::Datum> &data, const internal::Chart &chart);

  /// Whether a datum is a formula of the position that has branches.
  static bool may_switch(const internal::Datum &datum);

  /// One bit for each direction in which a box of the chart must be split for a rule of so many
  /// points to see more. After a hundred such findings there are no more.
  unsigned directions(const internal::Part &box, unsigned n_points);

private:
  std::list<internal::LocalDatum> formulas;
  unsigned n_findings = 0;
};
} // namespace hypercircle::models

#endif
