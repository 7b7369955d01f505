#include "core/parallel/shared_sums.h"

#include <boost/container_hash/hash.hpp>

#include <unordered_map>

namespace hypercircle::internal
{
SharedSums::SharedSums(const Communicator &ranks, const std::vector<Key> &keys) : ranks(ranks)
{
  if (ranks.size() == 1)
    return;
  // Each key has a home, which hears the ranks in their order and tells all of them the first.
  using Holder = std::array<unsigned, 2>; // A rank, and its place for the key.
  const auto home = [&](const Key &key) { return boost::hash<Key>()(key) / 64 % ranks.size(); };
  Messages requests;
  for (unsigned i = 0; i < keys.size(); ++i)
  {
    Message &request = requests[home(keys[i])];
    request.write(keys[i]);
    request.write(Holder{ranks.rank(), i});
  }
  std::unordered_map<Key, Holder, boost::hash<Key>> first;
  Messages answers =
      ranks.ask(std::move(requests),
                [&](Message &request, Message &answer)
                {
                  const auto key = request.read<Key>();
                  answer.write(first.try_emplace(key, request.read<Holder>()).first->second);
                });

  Messages places;
  for (unsigned i = 0; i < keys.size(); ++i)
    if (const auto [rank, place] = answers[home(keys[i])].read<Holder>(); rank != ranks.rank())
    {
      lower[rank].push_back(i);
      places[rank].write(place);
    }
  for (auto &[rank, message] : ranks.exchange(std::move(places)))
    while (!message.at_end())
      higher[rank].push_back(message.read<unsigned>());
}

Messages SharedSums::pass(const Lists &sent, const Lists &received,
                          const std::vector<double> &values) const
{
  Messages messages;
  for (const auto &[rank, places] : sent)
  {
    Message &message = messages[rank];
    for (const unsigned place : places)
      message.write(values[place]);
  }
  std::vector<unsigned> senders;
  for (const auto &entry : received)
    senders.push_back(entry.first);
  return ranks.exchange(std::move(messages), senders);
}

void SharedSums::operator()(std::vector<double> &values) const
{
  for (auto &[rank, message] : pass(lower, higher, values))
    for (const unsigned place : higher.at(rank))
      values[place] += message.read<double>();
  for (auto &[rank, message] : pass(higher, lower, values))
    for (const unsigned place : lower.at(rank))
      values[place] = message.read<double>();
}
} // namespace hypercircle::internal
