#include <hypercircle/core/collective.h>
#include <hypercircle/core/exceptions.h>

#include "core/parallel/communicator.h"

namespace hypercircle
{
void collectively(MPI_Comm communicator, const std::function<void()> &work)
{
  internal::Communicator(communicator).collectively(work);
}

void internal::Communicator::collectively(const std::function<void()> &work) const
{
  if (n_ranks == 1)
  {
    work();
    return;
  }
  constexpr char bad_input = 'i';
  constexpr char failure = 'f';
  std::string report;
  try
  {
    work();
  }
  catch (const InvalidInput &error)
  {
    report = bad_input + error.message();
  }
  catch (const Error &error)
  {
    report = failure + error.message();
  }
  catch (const std::exception &error)
  {
    report = failure + std::string(error.what());
  }
  catch (...)
  {
    report = failure + std::string("An exception of unknown type was thrown.");
  }
  report = first_nonempty(report);
  if (report.empty())
    return;
  AssertThrow(report[0] != bad_input, InvalidInput(report.substr(1)));
  AssertThrow(false, Error(report.substr(1)));
}
} // namespace hypercircle
