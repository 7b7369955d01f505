#ifndef HYPERCIRCLE_DRIVER_OUTPUT_OUTPUT_DIRECTORY_H
#define HYPERCIRCLE_DRIVER_OUTPUT_OUTPUT_DIRECTORY_H

#include "driver/files.h"
#include "driver/output/console.h"
#include "driver/parameters/settings.h"

namespace hypercircle::driver
{
/// The directory of a run's results, which no other run may use meanwhile. All members are
/// collective.
class OutputDirectory
{
public:
  /// Creates the directory, and refuses one that cannot be written to.
  explicit OutputDirectory(const Settings &settings);
  OutputDirectory(const OutputDirectory &) = delete;
  OutputDirectory &operator=(const OutputDirectory &) = delete;
  /// Removes the directory again if it is new and still empty.
  ~OutputDirectory();

  bool holds(const std::string &name) const;
  void write(const std::string &name, const std::function<std::string()> &content) const;

  /// Removes a file if it is there.
  void remove(const std::string &name) const;

  /// Moves the files of an earlier run to a new subdirectory, and says so. The file of the name @p
  /// own stays.
  void set_earlier_results_aside(Console &console, const std::string &own = "") const;

  const Path path;

private:
  bool is_new = false;
  int lock = -1;
};
} // namespace hypercircle::driver

#endif
