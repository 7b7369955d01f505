#ifndef HYPERCIRCLE_TESTS_RUN_H
#define HYPERCIRCLE_TESTS_RUN_H

#include "driver/files.h"

#include <gmock/gmock.h>

#include <map>

namespace hypercircle::testing
{
using driver::Path;
using ::testing::HasSubstr;

/// The columns of history.csv. An empty value is NaN.
using Table = std::map<std::string, std::vector<double>>;

struct Outcome
{
  int status = 0;
  std::string out;
  std::string errors;
  Table history;
};

/// Runs the driver in this process, in a directory of its own. All members are collective.
class Driver : public ::testing::Test
{
protected:
  Driver();
  ~Driver() override;

  static Path source_file(const std::string &name);
  static std::string read(const Path &path);
  static Outcome run_program(const std::vector<std::string> &arguments);

  /// Returns the file's path.
  Path write(const std::string &name, const std::string &content) const;

  /// Each setting is an argument of --set, or an option. A file without a directory is in prm/.
  Outcome run(const Path &file, const std::vector<std::string> &settings = {}) const;
  Outcome run_defaults(const std::vector<std::string> &settings) const;
  /// The same with the @p base settings of the entries that the @p changes do not set.
  Outcome run_changed(const std::vector<std::string> &base, std::vector<std::string> changes) const;

  /// Status 2 with one line of error that has all these parts.
  static void expect_rejection(const Outcome &outcome, const std::vector<std::string> &parts);

  /// Each interval of a named quantity is guaranteed and holds the @p exact value, and the last is
  /// narrower than the @p width.
  static void expect_enclosed(const Outcome &outcome, const std::string &name, double exact,
                              double width = std::numeric_limits<double>::infinity());

  /// All but the timings, to this relative tolerance.
  static void expect_same(const Table &a, const Table &b, double tolerance);

  const Path directory;
  const Path output = directory / "output";
};

/// The slope of the error over the unknowns, by least squares, on the meshes with at least so many.
double rate(const Table &history, double least_dofs);
} // namespace hypercircle::testing

#endif
