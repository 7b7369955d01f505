#ifndef HYPERCIRCLE_CORE_SETUP_CACHE_H
#define HYPERCIRCLE_CORE_SETUP_CACHE_H

#include <hypercircle/core/watch.h>

#include <memory>

namespace hypercircle
{
namespace internal
{
class KeptSetup;
}

/**
 * Keeps what the estimators build from a mesh, for time steps or Newton's method on that mesh:
 *
 *     SetupCache cache;
 *     for (...)
 *       estimator.estimate({{mapping, dof_handler, solution}, cache}, problem);
 *
 * The results are those of calls without it. Each call compares the cells, their vertices, ids,
 * degrees and mapped shapes with those that the cache holds, and starts afresh if any differ. The
 * DoFs, the vector and the data are read anew each time.
 *
 * Several estimators may share a cache, but calls that run at once must not. Under MPI all ranks
 * give one, or none does. It refers to no object of the user, so it may outlive them.
 */
class SetupCache : public internal::Observable
{
public:
  /// Frees the memory. The next call then builds the set-up again, on all ranks.
  void clear() { contents.reset(); }

  /// How many calls have built the set-up, rather than found it.
  unsigned int n_builds() const { return builds; }

  /// An empty cache.
  SetupCache() = default;
  SetupCache(const SetupCache &) = delete;
  SetupCache &operator=(const SetupCache &) = delete;

private:
  friend class internal::KeptSetup;

  std::shared_ptr<internal::KeptSetup> contents;
  unsigned int builds = 0;
};
} // namespace hypercircle

#endif
