#ifndef HYPERCIRCLE_CORE_PARALLEL_THREADS_H
#define HYPERCIRCLE_CORE_PARALLEL_THREADS_H

#include <cstddef>
#include <functional>

namespace hypercircle::internal
{
/// A chunk size for work that takes a few operations for each index.
constexpr std::size_t light_chunk = 16384;

/// The part of a chunk's work that writes to shared data. It may be empty.
using Commit = std::function<void()>;

/**
 * Calls work(begin, end) on consecutive chunks of [0, size), on deal.II's threads. The commits run
 * one at a time and in order, so sums do not depend on the number of threads. The exception of the
 * first chunk that fails reaches the caller.
 */
void for_each_chunk(std::size_t size, std::size_t chunk_size,
                    const std::function<Commit(std::size_t, std::size_t)> &work);

/// The same for work on single indices, each of which writes to places of its own.
template <typename Work>
void for_each_index(const std::size_t size, const std::size_t chunk_size, const Work &work)
{
  const auto on_chunk = [&](const std::size_t begin, const std::size_t end)
  {
    for (std::size_t i = begin; i < end; ++i)
      work(i);
    return Commit();
  };
  for_each_chunk(size, chunk_size, on_chunk);
}
} // namespace hypercircle::internal

#endif
