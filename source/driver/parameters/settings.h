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

  /// A subsection of Materials, Boundaries or Quantities, which the user has named.
  struct Block
  {
    bool has(const std::string &entry) const { return entries.count(entry) > 0; }
    /// The value of an entry, or the @p fallback if it is not set.
    std::string text(const std::string &entry, const std::string &fallback = "") const
    {
      return has(entry) ? entries.at(entry).value : fallback;
    }
    /// The value of an entry that is a number, or zero if it is not set.
    double number(const std::string &entry) const
    {
      return std::strtod(text(entry).c_str(), nullptr);
    }
    /// The name of the block or of one of its entries, after the file and line that set it.
    std::string locate(const std::string &entry = "") const;
    [[noreturn]] void refuse(const std::string &entry, const std::string &message) const;

    std::string section, name, origin;
    std::map<std::string, Entry> entries{}; ///< Those that are set, by their own names.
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

  /// Whether the user has set an entry.
  bool is_set(const std::string &name) const { return !entry(name).origin.empty(); }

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

  /// The entries that the user has set, one in each line, and the blocks.
  std::string as_given() const;

  /// A page in Markdown that describes all entries.
  std::string as_reference() const;

  /// All entries but those of the blocks.
  const std::vector<Entry> &entries() const { return list; }

  /// Whether the user has opened one of the sections that hold blocks.
  bool has_section(const std::string &section) const { return sections.count(section) > 0; }
  /// The blocks of such a section, in the order of the file.
  const std::vector<Block> &blocks(const std::string &section) const;
  /// Those sections as in a parameter file, without the entries of one name.
  std::string blocks_as_text(const std::string &left_out = "") const;

  std::vector<std::string> warnings;
  /// The run goes on from a checkpoint. That fixes the problem, so input without effect stays in
  /// it.
  bool resumes = false;

private:
  const Entry &entry(const std::string &name) const;
  Entry *resolve(const Assignment &assignment);
  /// The same in a section that holds blocks. It adds the block and the entry if they are new.
  Entry *resolve_in_block(const std::string &section, const Assignment &assignment);
  /// The entry is checked as the one that is @p declared, which for a block is another.
  void assign(Entry &target, const Assignment &assignment, const std::string &declared);

  std::unique_ptr<dealii::ParameterHandler> parameters;
  std::vector<Entry> list;          ///< In the order of declaration.
  std::vector<Entry> block_entries; ///< What a block may set, under the block name NAME.
  std::map<std::string, std::vector<Block>> sections;
};

/// Declares all entries of a parameter file, with those of the estimators registered so far.
void declare_entries(dealii::ParameterHandler &parameters);
} // namespace hypercircle::driver

#endif
