#include "driver/output/console.h"

#include "core/parallel/progress.h"
#include "driver/text.h"

namespace hypercircle::driver
{
namespace
{
constexpr const char *erase_line = "\r\033[K";
}

Console::Console(std::ostream &out, std::ostream &errors, const bool is_first_rank,
                 const bool interactive, const std::chrono::milliseconds patience)
    : out(out), errors(errors), is_first_rank(is_first_rank), interactive(interactive),
      patience(patience)
{
  if (is_first_rank)
    watcher = std::thread([this] { watch(); });
}

Console::~Console()
{
  {
    const std::lock_guard<std::mutex> lock(mutex);
    closing = true;
  }
  changed.notify_all();
  if (watcher.joinable())
    watcher.join();
}

void Console::write(std::ostream &stream, const std::string &line)
{
  if (!is_first_rank)
    return;
  const std::lock_guard<std::mutex> lock(mutex);
  if (interactive && !current_phase.empty())
    out << erase_line << std::flush;
  current_phase.clear();
  stream << line + '\n' << std::flush;
}

void Console::phase(const std::string &text)
{
  if (!is_first_rank)
    return;
  const std::lock_guard<std::mutex> lock(mutex);
  current_phase = text;
  internal::progress() = 0.;
  if (interactive)
    out << erase_line << text << " ..." << std::flush;
  changed.notify_all();
}

void Console::watch()
{
  std::unique_lock<std::mutex> lock(mutex);
  while (!closing)
  {
    const std::string watched = current_phase;
    const auto start = std::chrono::steady_clock::now();
    for (auto wait = interactive ? patience / 5 : patience; !changed.wait_until(
             lock, start + wait, [&] { return closing || current_phase != watched; });
         wait += interactive ? patience / 10 : wait)
      if (!watched.empty())
      {
        const double share = internal::progress();
        out << (interactive ? erase_line : "# ") << watched << " ... "
            << format("%.0f s", std::chrono::duration<double>(wait).count())
            << (share > 0. && share < 1. ? format(", %.0f%% of a pass", 100. * share) : "")
            << (interactive ? "" : "\n") << std::flush;
      }
  }
}
} // namespace hypercircle::driver
