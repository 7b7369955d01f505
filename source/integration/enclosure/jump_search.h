#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_JUMP_SEARCH_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_JUMP_SEARCH_H

#include "integration/enclosure/local_datum.h"

namespace hypercircle::internal
{
/// Follows the places where a datum may jump down to the digits of the coordinates, and compares
/// its values on both sides there.
struct JumpSearch
{
  /// Takes the pieces of a subdivision, which were enclosed for n points. The boundary of the chart
  /// counts. A jump is measured against
  /// @p size. The search ends after so many halvings.
  JumpSearch(const LocalDatum &inside, std::vector<Piece> pieces, unsigned n, double size,
             unsigned steps);

  std::optional<Coordinates> jump;
  bool is_complete = true; ///< Every such place was followed, as is possible where they are points.
};
} // namespace hypercircle::internal

#endif
