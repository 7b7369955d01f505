#ifndef HYPERCIRCLE_MODELS_STOPWATCH_H
#define HYPERCIRCLE_MODELS_STOPWATCH_H

#include "core/communicator.h"

#include <chrono>

namespace hypercircle::models
{
class Stopwatch
{
public:
  /// The longest wall time on any rank since construction. Collective.
  double seconds(MPI_Comm communicator) const
  {
    return internal::Communicator(communicator)
        .max(std::chrono::duration<double>(Clock::now() - start).count());
  }

private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start = Clock::now();
};
} // namespace hypercircle::models

#endif
