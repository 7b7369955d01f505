#include "driver/output/console.h"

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
  if (is_first_rank && !interactive)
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
  if (interactive && phase_is_shown)
    out << erase_line << std::flush;
  current_phase.clear();
  phase_is_shown = false;
  stream << line + '\n' << std::flush;
}

void Console::phase(const std::string &text)
{
  if (!is_first_rank)
    return;
  const std::lock_guard<std::mutex> lock(mutex);
  current_phase = text;
  phase_is_shown = interactive;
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
    const bool has_lasted =
        !changed.wait_for(lock, patience, [&] { return closing || current_phase != watched; });
    if (has_lasted && !watched.empty() && !phase_is_shown)
    {
      out << "# " << watched << " ..." << std::endl;
      phase_is_shown = true;
    }
  }
}
} // namespace hypercircle::driver
