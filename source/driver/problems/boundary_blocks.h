#ifndef HYPERCIRCLE_DRIVER_PROBLEMS_BOUNDARY_BLOCKS_H
#define HYPERCIRCLE_DRIVER_PROBLEMS_BOUNDARY_BLOCKS_H

#include "driver/parameters/groups.h"
#include "driver/parameters/settings.h"

namespace hypercircle::driver
{
/// What the blocks of the section Boundaries say of the faces of one boundary id. It refers to
/// them.
struct FaceCondition
{
  enum class Kind
  {
    loaded, ///< Also where there is no load.
    held,
    partly_held,
    roller
  };
  Kind kind() const;

  /// The entries with their values, such as "Flux = 5".
  std::string show() const;

  /// The block that sets an entry, or null.
  const Settings::Block *block_of(const std::string &entry) const
  {
    return blocks.count(entry) > 0 ? blocks.at(entry) : nullptr;
  }

  /// The formulas for the components of the value. That of a free one is empty.
  std::vector<std::string> value;
  std::map<std::string, const Settings::Block *> blocks; ///< By the entries that they set.
};

/// The condition of each boundary id that a block names. Refuses a name that the mesh lacks, and
/// conditions that contradict each other.
std::map<unsigned, FaceCondition> read_boundary_blocks(const Settings &settings,
                                                       const Groups &groups);

/// The names of the blocks that hold all components. Their faces may lie inside the mesh.
std::vector<std::string> names_of_held_faces(const Settings &settings);
} // namespace hypercircle::driver

#endif
