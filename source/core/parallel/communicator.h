#ifndef HYPERCIRCLE_CORE_PARALLEL_COMMUNICATOR_H
#define HYPERCIRCLE_CORE_PARALLEL_COMMUNICATOR_H

#include <hypercircle/core/collective.h>

#include <cstdint>
#include <cstring>
#include <map>
#include <set>
#include <string>
#include <type_traits>
#include <vector>

namespace hypercircle::internal
{
/// Plain values, written one after the other and read back in the same order.
class Message
{
public:
  template <typename T>
  void write(const T *values, const std::size_t count)
  {
    static_assert(std::is_trivially_copyable_v<T>);
    const auto *first = reinterpret_cast<const char *>(values);
    bytes.insert(bytes.end(), first, first + count * sizeof(T));
  }

  template <typename T>
  void write(const T &value)
  {
    write(&value, 1);
  }

  template <typename T>
  void read(T *values, const std::size_t count)
  {
    std::memcpy(values, bytes.data() + position, count * sizeof(T));
    position += count * sizeof(T);
  }

  template <typename T>
  T read()
  {
    T value{};
    read(&value, 1);
    return value;
  }

  bool at_end() const { return position == bytes.size(); }

  std::vector<char> bytes;

private:
  std::size_t position = 0;
};

/// Messages by the rank that they go to or come from.
using Messages = std::map<unsigned, Message>;

/// The communication that the library needs. On one rank it makes no MPI call, so that a serial
/// program need not initialise MPI.
class Communicator
{
public:
  /// Collective. All messages go through a duplicate of @p communicator, so that they cannot meet
  /// the user's. It is made on the first call, and freed with the original.
  explicit Communicator(MPI_Comm communicator = MPI_COMM_SELF);

  /// The duplicate.
  MPI_Comm get() const { return communicator; }
  /// Tells apart all duplicates that this process has made, even if MPI reuses the handle of a
  /// freed one. It is zero on one rank.
  unsigned identity() const { return serial_number; }
  unsigned rank() const { return this_rank; }
  unsigned size() const { return n_ranks; }

  double sum(double value) const;
  std::vector<double> sum(std::vector<double> values) const;
  /// Sums each member of a struct of doubles.
  template <typename Numbers>
  Numbers sum_members(Numbers numbers) const
  {
    constexpr std::size_t n_bytes = sizeof(Numbers);
    static_assert(n_bytes % sizeof(double) == 0);
    std::vector<double> values(n_bytes / sizeof(double));
    std::memcpy(values.data(), &numbers, n_bytes);
    std::memcpy(static_cast<void *>(&numbers), sum(values).data(), n_bytes);
    return numbers;
  }
  double max(double value) const;
  double min(const double value) const { return -max(-value); }
  bool any(const bool value) const { return max(value ? 1. : 0.) > 0.; }

  /// Where the items of this rank stand if those of all ranks follow each other.
  struct Place
  {
    std::uint64_t offset, total;
  };
  Place place(std::uint64_t n_items) const;

  /// The numbers that any rank has.
  std::set<unsigned> unite(const std::set<unsigned> &numbers) const;

  /// The lists of all ranks, one after the other.
  template <typename T>
  std::vector<T> gather(const std::vector<T> &own) const
  {
    Message message;
    message.write(own.data(), own.size());
    message.bytes = gather_bytes(std::move(message.bytes));
    std::vector<T> all(message.bytes.size() / sizeof(T));
    if (!all.empty())
      message.read(all.data(), all.size());
    return all;
  }

  /// The text of the lowest rank that has one.
  std::string first_nonempty(const std::string &text) const;

  /// Delivers point-to-point messages. No rank needs to know who writes to it.
  Messages exchange(Messages outgoing) const;
  /// The same where each rank does know. It waits for no other ranks than those.
  Messages exchange(Messages outgoing, const std::vector<unsigned> &senders) const;
  /// Sends requests, and returns the answers. @p reply reads one request and writes its answer.
  Messages ask(Messages requests,
               const std::function<void(Message &request, Message &answer)> &reply) const;

  /// As hypercircle::collectively().
  void collectively(const std::function<void()> &work) const;

private:
  std::vector<char> gather_bytes(std::vector<char> own) const;

  MPI_Comm communicator;
  unsigned serial_number = 0;
  unsigned this_rank = 0;
  unsigned n_ranks = 1;
};
} // namespace hypercircle::internal

#endif
