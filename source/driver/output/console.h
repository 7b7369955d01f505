#ifndef HYPERCIRCLE_DRIVER_OUTPUT_CONSOLE_H
#define HYPERCIRCLE_DRIVER_OUTPUT_CONSOLE_H

#include <chrono>
#include <condition_variable>
#include <ostream>
#include <set>
#include <string>
#include <thread>

namespace hypercircle::driver
{
/// The terminal, which only rank 0 writes to.
class Console
{
public:
  /// On an @p interactive terminal, the phase is one line that rewrites itself, and shows its
  /// progress after a fifth of the @p patience. In a log, a phase gets a line once it has lasted
  /// for the patience, and another whenever its time has doubled.
  Console(std::ostream &out, std::ostream &errors, bool is_first_rank, bool interactive,
          std::chrono::milliseconds patience = std::chrono::seconds(10));
  ~Console();

  void print(const std::string &line) { write(out, line); }
  /// A note that has been printed is not printed again.
  void note(const std::string &message)
  {
    if (notes.insert(message).second)
      write(out, "Note: " + message);
  }
  void warn(const std::string &message) { write(errors, "hypercircle: warning: " + message); }
  void report_error(const std::string &message) { write(errors, "hypercircle: error: " + message); }

  /// Says what the run is doing until the next line or phase.
  void phase(const std::string &text);

private:
  void write(std::ostream &stream, const std::string &line);
  void watch();

  std::ostream &out;
  std::ostream &errors;
  const bool is_first_rank;
  const bool interactive;
  const std::chrono::milliseconds patience;

  std::set<std::string> notes;

  std::mutex mutex;
  std::condition_variable changed;
  std::string current_phase;
  bool closing = false;
  std::thread watcher;
};
} // namespace hypercircle::driver

#endif
