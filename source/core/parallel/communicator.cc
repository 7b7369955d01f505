#include "core/parallel/communicator.h"

#include <deal.II/base/mpi.h>

#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>

#include <atomic>
#include <cstdio>
#include <limits>
#include <memory>

namespace hypercircle::internal
{
namespace MPI = dealii::Utilities::MPI;

double Communicator::sum(const double value) const
{
  return n_ranks == 1 ? value : MPI::sum(value, communicator);
}

std::vector<double> Communicator::sum(std::vector<double> values) const
{
  if (n_ranks > 1)
    MPI::sum(dealii::ArrayView<const double>(values), communicator,
             dealii::ArrayView<double>(values));
  return values;
}

double Communicator::max(const double value) const
{
  return n_ranks == 1 ? value : MPI::max(value, communicator);
}

Communicator::Place Communicator::place(const std::uint64_t n_items) const
{
  std::uint64_t end = n_items;
#ifdef DEAL_II_WITH_MPI
  if (n_ranks > 1)
    MPI_Scan(MPI_IN_PLACE, &end, 1, MPI_UINT64_T, MPI_SUM, communicator);
#endif
  return {end - n_items, n_ranks == 1 ? end : MPI::max(end, communicator)};
}

std::string Communicator::first_nonempty(const std::string &text) const
{
  if (n_ranks == 1)
    return text;
  const unsigned first = MPI::min(text.empty() ? n_ranks : this_rank, communicator);
  return first == n_ranks ? std::string() : MPI::broadcast(communicator, text, first);
}

std::set<unsigned> Communicator::unite(const std::set<unsigned> &numbers) const
{
  constexpr double none = 1e10;
  std::set<unsigned> result;
  auto next = numbers.begin();
  for (double least = 0.; (least = min(next == numbers.end() ? none : *next)) < none;)
    next = numbers.upper_bound(*result.insert(static_cast<unsigned>(least)).first);
  return result;
}

std::vector<char> Communicator::gather_bytes(std::vector<char> own) const
{
  if (n_ranks == 1)
    return own;
  std::vector<char> all;
  for (const std::vector<char> &part : MPI::all_gather(communicator, own))
    all.insert(all.end(), part.begin(), part.end());
  return all;
}

Messages Communicator::ask(Messages requests,
                           const std::function<void(Message &, Message &)> &reply) const
{
  std::vector<unsigned> asked;
  for (const auto &entry : requests)
    asked.push_back(entry.first);
  Messages answers;
  for (auto &[rank, message] : exchange(std::move(requests)))
    for (Message &answer = answers[rank]; !message.at_end();)
      reply(message, answer);
  return exchange(std::move(answers), asked);
}

#ifdef DEAL_II_WITH_MPI
namespace
{
constexpr int tag_of_partners = 28411;
constexpr int tag_of_strangers = 28412;

/// A request is complete once its message is being received.
std::vector<MPI_Request> post(const Messages &messages, const int tag, MPI_Comm communicator)
{
  std::vector<MPI_Request> requests;
  for (const auto &[rank, message] : messages)
  {
    if (message.bytes.size() > std::numeric_limits<int>::max())
    {
      std::fputs("hypercircle: a message between two ranks exceeds 2 GiB. Use more ranks.\n",
                 stderr);
      MPI_Abort(communicator, 1); // The other ranks are waiting, and would not see an exception.
    }
    MPI_Issend(message.bytes.data(), static_cast<int>(message.bytes.size()), MPI_BYTE,
               static_cast<int>(rank), tag, communicator, &requests.emplace_back());
  }
  return requests;
}

void receive(const MPI_Status &status, MPI_Comm communicator, Messages &messages)
{
  int size = 0;
  MPI_Get_count(&status, MPI_BYTE, &size);
  std::vector<char> &bytes = messages[status.MPI_SOURCE].bytes;
  bytes.resize(size);
  MPI_Recv(bytes.data(), size, MPI_BYTE, status.MPI_SOURCE, status.MPI_TAG, communicator,
           MPI_STATUS_IGNORE);
}

struct Duplicate
{
  MPI_Comm communicator;
  unsigned serial_number;
};

int free_duplicate(MPI_Comm /*original*/, int /*key*/, void *attribute, void * /*state*/)
{
  const std::unique_ptr<Duplicate> duplicate(static_cast<Duplicate *>(attribute));
  return MPI_Comm_free(&duplicate->communicator);
}

Duplicate duplicate_of(MPI_Comm original)
{
  static const int key = []
  {
    int created = 0;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, free_duplicate, &created, nullptr);
    return created;
  }();
  static std::atomic<unsigned> n_duplicates = 0;
  Duplicate *duplicate = nullptr;
  int is_known = 0;
  MPI_Comm_get_attr(original, key, static_cast<void *>(&duplicate), &is_known);
  if (is_known == 0)
  {
    duplicate = new Duplicate{MPI::duplicate_communicator(original), ++n_duplicates};
    MPI_Comm_set_attr(original, key, static_cast<void *>(duplicate));
  }
  return *duplicate;
}
} // namespace

Communicator::Communicator(MPI_Comm communicator) : communicator(communicator)
{
  if (MPI::job_supports_mpi() && MPI::n_mpi_processes(communicator) > 1)
  {
    const Duplicate duplicate = duplicate_of(communicator);
    this->communicator = duplicate.communicator;
    serial_number = duplicate.serial_number;
    this_rank = MPI::this_mpi_process(communicator);
    n_ranks = MPI::n_mpi_processes(communicator);
  }
}

// The consensus of Hoefler, Siebert and Lumsdaine, "Scalable communication protocols for dynamic
// sparse data exchange". Utilities::MPI::some_to_some() takes memory for every rank.
Messages Communicator::exchange(Messages outgoing) const
{
  if (n_ranks == 1)
    return outgoing;
  std::vector<MPI_Request> requests = post(outgoing, tag_of_strangers, communicator);
  Messages incoming;
  MPI_Request barrier = MPI_REQUEST_NULL;
  for (int all_taken = 0, finished = 0; finished == 0;)
  {
    int has_message = 0;
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, tag_of_strangers, communicator, &has_message, &status);
    if (has_message != 0)
      receive(status, communicator, incoming);
    else if (all_taken != 0)
      MPI_Test(&barrier, &finished, MPI_STATUS_IGNORE);
    else if (MPI_Testall(static_cast<int>(requests.size()), requests.data(), &all_taken,
                         MPI_STATUSES_IGNORE);
             all_taken != 0)
      MPI_Ibarrier(communicator, &barrier);
  }
  MPI_Barrier(communicator); // No rank sends its next messages while another still takes these.
  return incoming;
}

Messages Communicator::exchange(Messages outgoing, const std::vector<unsigned> &senders) const
{
  if (n_ranks == 1)
    return outgoing;
  std::vector<MPI_Request> requests = post(outgoing, tag_of_partners, communicator);
  Messages incoming;
  for (const unsigned rank : senders)
  {
    MPI_Status status;
    MPI_Probe(static_cast<int>(rank), tag_of_partners, communicator, &status);
    receive(status, communicator, incoming);
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return incoming;
}
#else
Communicator::Communicator(MPI_Comm communicator) : communicator(communicator) {}

Messages Communicator::exchange(Messages outgoing) const
{
  return outgoing;
}

Messages Communicator::exchange(Messages outgoing, const std::vector<unsigned> & /*senders*/) const
{
  return outgoing;
}
#endif
} // namespace hypercircle::internal
