#ifndef HYPERCIRCLE_DRIVER_PARAMETERS_GROUPS_H
#define HYPERCIRCLE_DRIVER_PARAMETERS_GROUPS_H

#include "core/formula/cell_functions.h"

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
 * So each combination of groups has an id of its own, which the user never sees. Where formulas
 * read arrays of the mesh file, each coarse cell has a material id of its own too, which selects
 * its row in a table.
 */
struct Groups
{
  using Names = std::map<std::string, std::int64_t>;
  /// Of the groups of a face. The first is its value in a formula. Those of node sets are negative.
  using Numbers = std::vector<std::int64_t>;

  Numbers numbers_of(unsigned boundary_id) const;

  /// Returns the ids of faces that lie in these groups, and forgets the ids before.
  std::vector<unsigned> assign_boundary_ids(const std::vector<Numbers> &faces);

  /// @name The number of the group that a number or a name stands for, if it has faces, or cells
  /// @{
  std::optional<std::int64_t> find_boundary(const std::string &item,
                                            const std::string &origin) const;
  std::optional<std::int64_t> find_material(const std::string &item,
                                            const std::string &origin) const;
  /// @}
  /// The same, but it refuses a material that the mesh lacks.
  std::int64_t material(const std::string &item, const std::string &origin) const;
  /// Refuses a group of faces if some lie inside the mesh, where they would be left out.
  void refuse_inner_faces(const std::string &item, const std::string &origin) const;
  /// The groups of both kinds, for a message.
  std::string show_all() const;

  /// The material ids of the cells in the group of a number.
  std::set<unsigned> material_ids(std::int64_t number) const;
  /// The number of the group of the cells with a material id.
  unsigned material_number(const unsigned id) const
  {
    return cell_table ? static_cast<unsigned>(cell_row(id)[0]) : id;
  }
  /// The row of the table for a material id: that number, and then the value of each array.
  std::vector<double> cell_row(unsigned id) const;
  /// Makes the table, with these rows for the ids from 0 on.
  void set_cell_rows(std::vector<double> rows);

  /// The ids of all boundary faces.
  std::set<unsigned> all_boundary_ids() const;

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

  /// The number of a name, in any letter case, or null. Refuses a name that fits several.
  static const std::int64_t *look_up(const Names &names, const std::string &word,
                                     const std::string &origin);

  /// A number with its names.
  static std::string show(const Names &names, std::int64_t number);

  Names materials, boundaries;
  std::set<std::int64_t> material_numbers, boundary_numbers; ///< Those that have cells, or faces.
  std::set<std::int64_t> inner_numbers;     ///< Those with faces that are no boundary faces.
  std::map<unsigned, Numbers> combinations; ///< By boundary id, unless that is the only number.
  std::set<unsigned> plain_ids;             ///< The other ids.
  std::vector<std::string> array_names;
  internal::SharedCellFunctions cell_table; ///< It is null without arrays.
  std::string why_missing;                  ///< If the export has lost the groups.
  bool checks_numbers = false; ///< Whether replace_names() refuses numbers, and not only names.

private:
  unsigned n_cell_rows = 0;

  void require_material(const std::int64_t *number, const std::string &word,
                        const std::string &origin) const;
  /// The number of a name in a formula, if it is that of a group. The variable that the name is
  /// compared with may be empty.
  std::optional<std::int64_t> resolve(const std::string &name, const std::string &variable,
                                      const std::string &origin) const;
};
} // namespace hypercircle::driver

#endif
