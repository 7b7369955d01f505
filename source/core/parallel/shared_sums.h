#ifndef HYPERCIRCLE_CORE_PARALLEL_SHARED_SUMS_H
#define HYPERCIRCLE_CORE_PARALLEL_SHARED_SUMS_H

#include "core/parallel/communicator.h"

#include <array>

namespace hypercircle::internal
{
/// Adds up the values that several ranks hold for one key. The lowest of them forms the sum, so all
/// get the same digits. The members are collective.
class SharedSums
{
public:
  using Key = std::array<std::int64_t, 4>;

  SharedSums() = default;
  /// Takes the distinct keys of this rank.
  SharedSums(const Communicator &ranks, const std::vector<Key> &keys);

  /// Replaces the value for each key by the sum.
  void operator()(std::vector<double> &values) const;

private:
  /// For each other rank, the places of the values that go to it or come from it.
  using Lists = std::map<unsigned, std::vector<unsigned>>;

  Messages pass(const Lists &sent, const Lists &received, const std::vector<double> &values) const;

  Communicator ranks;
  Lists lower, higher;
};
} // namespace hypercircle::internal

#endif
