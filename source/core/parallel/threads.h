#ifndef HYPERCIRCLE_CORE_PARALLEL_THREADS_H
#define HYPERCIRCLE_CORE_PARALLEL_THREADS_H

#include <cstddef>
#include <functional>

namespace hypercircle::internal
{
/// The part of a chunk's work that writes to shared data. It may be empty.
using Commit = std::function<void()>;

/**
 * Calls work(begin, end) on consecutive chunks of [0, size), on deal.II's threads. The commits run
 * one at a time and in order, so sums do not depend on the number of threads. The exception of the
 * first chunk that fails reaches the caller.
 */
void for_each_chunk(std::size_t size, std::size_t chunk_size,
                    const std::function<Commit(std::size_t, std::size_t)> &work);
} // namespace hypercircle::internal

#endif
