#ifndef HYPERCIRCLE_CORE_ZEROED_VECTOR_H
#define HYPERCIRCLE_CORE_ZEROED_VECTOR_H

#include <sys/mman.h>

#include <cstdint>
#include <cstdlib>
#include <new>
#include <utility>
#include <vector>

namespace hypercircle::internal
{
/// Takes its zeros from the system, in large pages if it can. The thread that first writes to a
/// page then pays for it, and not the one that makes the vector.
template <typename T>
struct ZeroedAllocator
{
  using value_type = T;

  ZeroedAllocator() = default;
  template <typename Other>
  ZeroedAllocator(const ZeroedAllocator<Other> & /*other*/)
  {
  }

  T *allocate(const std::size_t n)
  {
    auto *block = static_cast<char *>(std::calloc(n, sizeof(T)));
    if (block == nullptr)
      throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    constexpr std::size_t page = std::size_t{1} << 21U;
    if (const std::size_t skipped = page - reinterpret_cast<std::uintptr_t>(block) % page;
        n * sizeof(T) >= skipped + page)
      madvise(block + skipped, (n * sizeof(T) - skipped) / page * page, MADV_HUGEPAGE);
#endif
    return reinterpret_cast<T *>(block);
  }
  void deallocate(T *block, std::size_t /*n*/)
  {
    std::free(block);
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
