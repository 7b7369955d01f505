#ifndef HYPERCIRCLE_DRIVER_PARAMETERS_SETTINGS_H
#define HYPERCIRCLE_DRIVER_PARAMETERS_SETTINGS_H

#include "driver/parameters/parameter_file.h"

#include <deal.II/base/config.h>
#include <deal.II/base/parameter_handler.h>

#include <functional>
#include <map>
#include <memory>
#include <set>

DEAL_II_NAMESPACE_OPEN
class ParameterHandler;
DEAL_II_NAMESPACE_CLOSE

namespace hypercircle::driver
{
/// The entries of a run, by names such as "Mesh/Generator", each with the place that set it.
class Settings
{
public:
  struct Entry
  {
    std::string name;
    std::string default_value;
    std::string description;
    std::string pattern; ///< As dealii::Patterns describes it.
    std::string value;
    std::string origin;
  };

  /// Refuses unknown names and bad values.
  explicit Settings(const std::vector<Assignment> &assignments = {});
  Settings(Settings &&) noexcept;
  ~Settings();

  const std::string &text(const std::string &name) const { return entry(name).value; }
  double number(const std::string &name) const { return numbers(name).at(0); }
  unsigned whole_number(const std::string &name) const
  {
    return static_cast<unsigned>(number(name));
  }
  std::vector<double> numbers(const std::string &name) const;

  /// Sets an entry that the user has not set.
  void set_default(const std::string &name, const std::string &value);

  /// Sets an entry whatever it was.
  void replace(const std::string &name, const std::string &value);

  /// The name of an entry, after the file and line that set it.
  std::string locate(const std::string &name) const;
  [[noreturn]] void refuse(const std::string &name, const std::string &message) const;

  /// Refuses those of these entries that differ from their default, as the model does not use them.
  void check_unused(const std::set<std::string> &names) const;

  /// Lets the library read its own entries in a subsection.
  void within(const std::string &section,
              const std::function<void(dealii::ParameterHandler &)> &read) const;

  /// A parameter file with these values.
  std::string as_parameter_file() const;

  /// A page in Markdown that describes all entries.
  std::string as_reference() const;

  const std::vector<Entry> &entries() const { return list; }

  std::vector<std::string> warnings;
  /// The run goes on from a checkpoint. That fixes the problem, so input without effect stays in
  /// it.
  bool resumes = false;

private:
  const Entry &entry(const std::string &name) const;
  Entry *resolve(const Assignment &assignment);
  void assign(Entry &target, const Assignment &assignment);

  std::unique_ptr<dealii::ParameterHandler> parameters;
  std::vector<Entry> list; ///< In the order of declaration.
};

/// Declares all entries of a parameter file, with those of the estimators registered so far.
void declare_entries(dealii::ParameterHandler &parameters);
} // namespace hypercircle::driver

#endif
