#include "core/parallel/threads.h"

#include "core/floating_point.h"
#include "core/parallel/progress.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/work_stream.h>

#include <atomic>
#include <exception>

namespace hypercircle::internal
{
void for_each_chunk(const std::size_t size, const std::size_t chunk_size,
                    const std::function<Commit(std::size_t, std::size_t)> &work)
{
  if (size <= chunk_size)
  {
    if (const Commit commit = size == 0 ? Commit() : work(0, size))
      commit();
    return;
  }

  struct NoScratch
  {
  };
  struct Outcome
  {
    Commit commit;
    std::exception_ptr error;
  };
  std::vector<std::size_t> starts;
  for (std::size_t begin = 0; begin < size; begin += chunk_size)
    starts.push_back(begin);

  // WorkStream aborts the program on an exception, so they travel as data.
  std::exception_ptr error;
  std::atomic<bool> failed = false;
  double n_done = 0.;
  dealii::WorkStream::run(
      starts.cbegin(), starts.cend(),
      [&](const std::vector<std::size_t>::const_iterator &begin, NoScratch &, Outcome &outcome)
      {
        const DefaultFloatingPoint environment;
        outcome = {};
        try
        {
          if (!failed)
            outcome.commit = work(*begin, std::min(size, *begin + chunk_size));
        }
        catch (...)
        {
          outcome.error = std::current_exception();
        }
      },
      [&](const Outcome &outcome)
      {
        const DefaultFloatingPoint environment;
        if (failed)
          return;
        error = outcome.error;
        failed = error != nullptr;
        if (outcome.commit)
          outcome.commit();
        progress() = ++n_done / static_cast<double>(starts.size());
      },
      NoScratch(), Outcome(), 2 * dealii::MultithreadInfo::n_threads(), 1);
  if (error)
    std::rethrow_exception(error);
}
} // namespace hypercircle::internal
