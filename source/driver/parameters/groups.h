#ifndef HYPERCIRCLE_DRIVER_PARAMETERS_GROUPS_H
#define HYPERCIRCLE_DRIVER_PARAMETERS_GROUPS_H

#include <cstdint>
#include <map>
#include <optional>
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

  /// The same for a number that the mesh has.
  std::set<unsigned> boundary_ids(std::int64_t number) const;

  /// The formula with numbers in place of names. It refuses a name or a number that `material` or
  /// `boundary` is compared with, and that the mesh lacks. Messages start with @p origin. The
  /// groups that `boundary ==` picks out are added to @p selected.
  std::string replace_names(const std::string &formula, const std::string &origin,
                            std::set<std::int64_t> &selected) const;

  /// Takes the faces of the node sets that a formula or a list names out of the group 0, which
  /// stands for the faces in no group.
  void claim_node_sets(const std::string &text, const std::string &origin);

  /// A number with its names.
  static std::string show(const Names &names, std::int64_t number);

  Names materials, boundaries;
  std::set<std::int64_t> material_numbers, boundary_numbers; ///< Those that have cells, or faces.
  std::map<unsigned, Numbers> combinations; ///< By boundary id, unless that is the only number.
  std::set<unsigned> plain_ids;             ///< The other ids.
  std::string why_missing;                  ///< If the export has lost the groups.
  bool checks_numbers = false; ///< Whether replace_names() refuses numbers, and not only names.

private:
  void require_material(const std::int64_t *number, const std::string &word,
                        const std::string &origin) const;
  /// The number of a name in a formula, if it is that of a group. The variable that the name is
  /// compared with may be empty.
  std::optional<std::int64_t> resolve(const std::string &name, const std::string &variable,
                                      const std::string &origin) const;
};
} // namespace hypercircle::driver

#endif
