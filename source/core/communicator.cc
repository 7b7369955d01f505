#include "core/communicator.h"

#include <deal.II/base/mpi.h>

#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>

namespace hypercircle::internal
{
namespace MPI = dealii::Utilities::MPI;

Communicator::Communicator(MPI_Comm communicator) : communicator(communicator)
{
  if (MPI::job_supports_mpi())
  {
    this_rank = MPI::this_mpi_process(communicator);
    n_ranks = MPI::n_mpi_processes(communicator);
  }
}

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

std::string Communicator::first_nonempty(const std::string &text) const
{
  if (n_ranks == 1)
    return text;
  const unsigned first = MPI::min(text.empty() ? n_ranks : this_rank, communicator);
  return first == n_ranks ? std::string() : MPI::broadcast(communicator, text, first);
}

Mail Communicator::exchange(Mail outgoing) const
{
  if (n_ranks == 1)
    return outgoing;
  std::map<unsigned, std::vector<char>> buffers;
  for (auto &[rank, message] : outgoing)
    buffers[rank] = std::move(message.bytes);
  Mail incoming;
  for (auto &[rank, bytes] : MPI::some_to_some(communicator, buffers))
    incoming[rank].bytes = std::move(bytes);
  return incoming;
}
} // namespace hypercircle::internal
