#ifndef HYPERCIRCLE_CORE_CACHE_H
#define HYPERCIRCLE_CORE_CACHE_H

#include <boost/container_hash/hash.hpp>

#include <cstdint>
#include <memory>
#include <mutex>
#include <unordered_map>
#include <vector>

namespace hypercircle::internal
{
/// All that an operator depends on, as whole numbers.
using Key = std::vector<std::int64_t>;

/**
 * Operators and tables that threads share. The cache starts afresh when it is
 * full. A value depends on its key alone, so that costs time and changes no result.
 */
template <typename Value>
class Cache
{
public:
  /// The value is not stored unless it is @p worth_keeping.
  template <typename Build>
  std::shared_ptr<const Value> get(const Key &key, const Build &build,
                                   const bool worth_keeping = true)
  {
    {
      const std::lock_guard<std::mutex> lock(mutex);
      if (const auto entry = entries.find(key); entry != entries.end())
        return entry->second;
    }
    std::shared_ptr<const Value> value;
    if constexpr (std::is_abstract_v<Value>)
      value = build(); // A pointer.
    else
      value = std::make_shared<const Value>(build());
    if (!worth_keeping)
      return value;
    const std::size_t size = value->bytes() + key.size() * sizeof(Key::value_type);
    const std::lock_guard<std::mutex> lock(mutex);
    if (bytes + size > capacity)
    {
      entries.clear();
      bytes = 0;
    }
    bytes += size;
    return entries.emplace(key, std::move(value)).first->second;
  }

private:
  static constexpr std::size_t capacity = std::size_t{128} << 20U;

  std::mutex mutex;
  std::unordered_map<Key, std::shared_ptr<const Value>, boost::hash<Key>> entries;
  std::size_t bytes = 0;
};
} // namespace hypercircle::internal

#endif
