#ifndef HYPERCIRCLE_DRIVER_BLOCK_LIST_H
#define HYPERCIRCLE_DRIVER_BLOCK_LIST_H

#include "core/parallel/communicator.h"

#include <cstdint>

namespace hypercircle::internal
{
/// How a list is cut into equal blocks, one for each rank, in the order of the ranks.
struct Blocks
{
  /// The index of the first entry of a rank, or the size after the last rank.
  std::uint64_t start(const unsigned rank) const { return size * rank / ranks.size(); }
  std::uint64_t first() const { return start(ranks.rank()); }
  std::uint64_t n_own() const { return start(ranks.rank() + 1) - first(); }
  /// The rank that holds an entry.
  unsigned home(const std::uint64_t index) const { return ((index + 1) * ranks.size() - 1) / size; }

  /// For each entry of the own block, whether any rank lists its index. Collective.
  std::vector<bool> are_listed(const std::vector<unsigned> &indices) const
  {
    Messages messages;
    for (const unsigned index : indices)
      messages[home(index)].write(index);
    std::vector<bool> result(n_own());
    for (auto &[rank, message] : ranks.exchange(std::move(messages)))
      while (!message.at_end())
        result[message.read<unsigned>() - first()] = true;
    return result;
  }

  Communicator ranks;
  std::uint64_t size = 0;
};

/// A list of which each rank holds one block. The members that reach other blocks are collective.
template <typename T>
struct BlockList : Blocks
{
  /// Takes the own block from the bytes of the whole list, or else leaves it zero.
  BlockList(const Communicator &ranks, const std::uint64_t size, const void *whole = nullptr)
      : Blocks{ranks, size}, own(n_own())
  {
    if (whole != nullptr && !own.empty())
      std::memcpy(static_cast<void *>(own.data()),
                  static_cast<const char *>(whole) + first() * sizeof(T), own.size() * sizeof(T));
  }

  /// Writes the @p values of each rank to the entries from its @p index on.
  void put(const std::uint64_t index, const std::vector<T> &values)
  {
    Messages messages;
    for (std::uint64_t i = index, end = 0; i < index + values.size(); i = end)
    {
      end = std::min(start(home(i) + 1), index + values.size());
      Message &message = messages[home(i)];
      message.write(std::array{i, end});
      message.write(&values[i - index], end - i);
    }
    for (auto &[rank, message] : ranks.exchange(std::move(messages)))
    {
      const auto [begin, end] = message.template read<std::array<std::uint64_t, 2>>();
      message.read(&own[begin - first()], end - begin);
    }
  }

  /// The entries with these @p indices, which must be sorted.
  std::vector<T> fetch(const std::vector<unsigned> &indices) const
  {
    Messages requests;
    for (const unsigned index : indices)
      requests[home(index)].write(index);
    const auto reply = [&, offset = first()](Message &request, Message &answer)
    { answer.write(own[request.read<unsigned>() - offset]); };
    std::vector<T> values;
    values.reserve(indices.size());
    for (auto &[rank, answer] : ranks.ask(std::move(requests), reply))
      while (!answer.at_end())
        values.push_back(answer.template read<T>());
    return values;
  }

  std::vector<T> own;
};
} // namespace hypercircle::internal

#endif
