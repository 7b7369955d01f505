#ifndef HYPERCIRCLE_DRIVER_PARAMETERS_GROUPS_H
#define HYPERCIRCLE_DRIVER_PARAMETERS_GROUPS_H

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace hypercircle::driver
{
/**
 * The groups of a mesh, as entries and formulas name them.
 *
 * A cell has one material. A boundary face may lie in several groups, and deal.II gives it one id.
 * So each combination of groups has an id of its own, which the user never sees.
 */
struct Groups
{
  using Names = std::map<std::string, std::int64_t>;
  /// Of the groups of a face. The first is its value in a formula. Those of node sets are negative.
  using Numbers = std::vector<std::int64_t>;

  Numbers numbers_of(unsigned boundary_id) const;

  /// Returns the ids of faces that lie in these groups, and forgets the ids before.
  std::vector<unsigned> assign_boundary_ids(const std::vector<Numbers> &faces);

  /// The ids of the faces in the group of this number or name. Refuses one without faces.
  std::set<unsigned> boundary_ids(const std::string &item, const std::string &origin) const;

  /// The formula with numbers in place of names. Messages start with @p origin.
  std::string replace_names(const std::string &formula, const std::string &origin) const;

  /// A number with its names.
  static std::string show(const Names &names, std::int64_t number);

  Names materials, boundaries;
  std::set<std::int64_t> material_numbers, boundary_numbers; ///< Those that have cells, or faces.
  std::map<unsigned, Numbers> combinations; ///< By boundary id, unless that is the only number.
  std::set<unsigned> plain_ids;             ///< The other ids.
  std::string why_missing;                  ///< If the export has lost the groups.
};
} // namespace hypercircle::driver

#endif
