#ifndef HYPERCIRCLE_CORE_PARALLEL_PROGRESS_H
#define HYPERCIRCLE_CORE_PARALLEL_PROGRESS_H

#include <atomic>

namespace hypercircle::internal
{
/// The share that is done of the latest loop over the cells, or of the latest iterative solve. Only
/// the driver's terminal reads it.
std::atomic<double> &progress();
} // namespace hypercircle::internal

#endif
