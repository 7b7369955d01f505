#ifndef HYPERCIRCLE_CORE_ZEROED_VECTOR_H
#define HYPERCIRCLE_CORE_ZEROED_VECTOR_H

#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <new>
#include <utility>
#include <vector>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace hypercircle::internal
{
/// Takes its zeros from the system, in large pages if it can. The thread that first writes to a
/// page then pays for it, and not the one that makes the vector.
template <typename T>
struct ZeroedAllocator
{
  using value_type = T;

  /// Smaller blocks come from the heap, which reuses its pages but writes their zeros at once.
  static constexpr std::size_t least_mapped = std::size_t{1} << 23U;

  ZeroedAllocator() = default;
  template <typename Other>
  ZeroedAllocator(const ZeroedAllocator<Other> & /*other*/)
  {
  }

  T *allocate(const std::size_t n)
  {
    const std::size_t bytes = n * sizeof(T);
#ifdef __GLIBC__
    // A mapped block cannot reuse what the user's solver has freed, which can be half of the
    // process. Before a very large one, it is worth the time to give that back.
    if (bytes >= 8 * least_mapped)
      malloc_trim(0);
#endif
    void *block = bytes < least_mapped ? std::calloc(n, sizeof(T))
                                       : mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                                              MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == nullptr || block == MAP_FAILED)
      throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    constexpr std::size_t page = std::size_t{1} << 21U;
    if (const std::size_t skipped = page - reinterpret_cast<std::uintptr_t>(block) % page;
        bytes >= skipped + page)
      madvise(static_cast<char *>(block) + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
#endif
    return static_cast<T *>(block);
  }
  void deallocate(T *block, const std::size_t n)
  {
    if (n * sizeof(T) < least_mapped)
      std::free(block);
    else
      munmap(block, n * sizeof(T));
  }
  void construct(T * /*place*/) {}
  template <typename Value>
  void construct(T *place, Value &&value)
  {
    new (place) T(std::forward<Value>(value));
  }

  bool operator==(const ZeroedAllocator & /*other*/) const
  {
    return true;
  }
  bool operator!=(const ZeroedAllocator & /*other*/) const
  {
    return false;
  }
};

/// New entries are all zeros, whatever the default of T. It must not shrink and grow again.
template <typename T>
using ZeroedVector = std::vector<T, ZeroedAllocator<T>>;
} // namespace hypercircle::internal

#endif
