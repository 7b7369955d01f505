#ifndef HYPERCIRCLE_CORE_PARALLEL_STOPWATCH_H
#define HYPERCIRCLE_CORE_PARALLEL_STOPWATCH_H

#include "core/parallel/communicator.h"

#include <chrono>

namespace hypercircle::internal
{
class Stopwatch
{
public:
  /// The longest wall time on any rank since construction. Collective.
  double seconds(MPI_Comm communicator) const
  {
    return Communicator(communicator)
        .max(std::chrono::duration<double>(Clock::now() - start).count());
  }

private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start = Clock::now();
};
} // namespace hypercircle::internal

#endif
