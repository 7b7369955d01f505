#ifndef HYPERCIRCLE_DRIVER_SOLVERS_ERROR_HIDDEN_SWITCHES_H
#define HYPERCIRCLE_DRIVER_SOLVERS_ERROR_HIDDEN_SWITCHES_H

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
  /// It refers to the data and to the chart of the cell. The search is the longer the greater the
  /// @p relative_size of the cell is, beside that of the mesh.
  HiddenSwitches(const std::vector<internal::Datum> &data, const internal::Chart &chart,
                 double relative_size);

  /// Whether a datum is a formula of the position that has branches.
  static bool may_switch(const internal::Datum &datum);

  /// Whether an integral changes much if a box is replaced by these parts of it.
  using Matters = std::function<bool(const internal::Part &, const std::vector<internal::Part> &)>;

  /// Whether a formula takes a branch in the cell that a rule of so many points misses, and that
  /// matters.
  bool are_in_cell(unsigned n_points, const Matters &matters);

  /// One bit for each direction in which a box of the chart must be split for a rule of so many
  /// points to see more. The number of such findings is limited.
  unsigned directions(const internal::Part &box, unsigned n_points);

private:
  std::list<internal::LocalDatum> formulas;
  unsigned most_boxes = 0; ///< So many boxes of the cell are split for a switch.
  unsigned n_findings = 0;
};
} // namespace hypercircle::models

#endif
