#ifndef HYPERCIRCLE_PATCH_PATCHES_H
#define HYPERCIRCLE_PATCH_PATCHES_H

#include "mesh/mesh.h"

namespace hypercircle::internal
{
/**
 * The supports of the hat functions that this rank owns. There is one hat for each vertex that
 * does not hang: the degree-1 basis function after hanging-node and periodic constraints.
 */
class Patches
{
public:
  struct Member
  {
    unsigned cell;
    std::uint32_t hats; ///< One bit for each of the cell's hats that is this one.
    HatShape shape;
  };

  /// Adds to the mesh the cells that the patches need. Collective.
  explicit Patches(Mesh &mesh);

  std::size_t size() const { return lists->ranges.size(); }

  /// The cells of a patch, in an order that makes congruent patches look alike.
  dealii::ArrayView<const Member> operator[](const std::size_t patch) const
  {
    return {&lists->members[lists->ranges[patch].first], lists->ranges[patch].second};
  }

  /// A patch works in the highest degree of its cells.
  unsigned degree(const Mesh &mesh, std::size_t patch) const;
  /// For each cell, the highest degree of its patches. Collective.
  Degrees cell_degrees(const Mesh &mesh) const;

  /**
   * Takes the same number of values for each hat of each owned cell, and replaces them by their sum
   * over the hat's patch or, if @p by_material, over its cells of the same material. Collective.
   */
  void sum(const Mesh &mesh, CellData &data, const bool by_material) const
  {
    data = combine(mesh, std::move(data), false, by_material, false);
  }

  /// Takes weighted values, each set followed by its weight: one set for each hat or, if @p
  /// by_cell, for the whole cell. Returns for each hat the means over its material in its patch.
  /// Collective.
  CellData average(const Mesh &mesh, CellData data, const bool by_cell) const
  {
    return combine(mesh, std::move(data), by_cell, true, true);
  }

private:
  ///  With a weight, the result has one value less in each set.
  CellData combine(const Mesh &mesh, CellData data, bool by_cell, bool by_material,
                   bool has_weight) const;

  struct Lists
  {
    explicit Lists(Mesh &mesh);

    /// The first member of each patch, and their number.
    std::vector<std::pair<std::size_t, unsigned>> ranges;
    ZeroedVector<Member> members;
  };

  std::shared_ptr<const Lists> lists; ///< Copies share them.
};
} // namespace hypercircle::internal

#endif
