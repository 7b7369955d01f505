#ifndef HYPERCIRCLE_INTEGRATION_GUARANTEE_SAMPLES_H
#define HYPERCIRCLE_INTEGRATION_GUARANTEE_SAMPLES_H

#include "integration/guarantee/bound.h"
#include "integration/guarantee/rows.h"

namespace hypercircle::internal
{
/// The samples of the data that a bound rests on, in words for the user.
struct SampledData
{
  SampledData(const std::vector<Row> &rows, const Bound &bound, Kind kind);

  /// The first datum that nobody has vouched for, with the remedy. It is empty if there is none.
  std::string objection;
  /// What resolved() has said of the others.
  std::vector<std::string> statements;
};
} // namespace hypercircle::internal

#endif
