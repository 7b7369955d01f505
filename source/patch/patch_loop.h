#ifndef HYPERCIRCLE_PATCH_PATCH_LOOP_H
#define HYPERCIRCLE_PATCH_PATCH_LOOP_H

#include "patch/patch_layout.h"

namespace hypercircle::internal
{
/// The solution operator that all patches of one layout share.
class PatchOperator
{
public:
  virtual ~PatchOperator() = default;

  /// Solves the patches in the lanes for each column of data. Each member has a batch of cells.
  virtual void apply(const std::vector<Batch> &members,
                     std::vector<Contributions> &results) const = 0;

  virtual std::size_t bytes() const = 0;
};

/// Solves the problems of all patches, with one operator for each layout.
class PatchLoop
{
public:
  using Build = std::function<std::unique_ptr<PatchOperator>(const PatchLayout &)>;

  struct Options
  {
    Iteration iteration;
    bool uses_symmetries; ///< The operators heed Batch::symmetry.
    bool is_repeated;     ///< The layouts and their operators are kept for further data.
  };

  /// It refers to the mesh and the norms.
  PatchLoop(const Mesh &mesh, Boundary boundary, Patches patches, const NormTable &norms,
            const Options &options, Build build);

  /// Adds the solutions to that part of @p sums, which holds zeros for all cells in each column.
  /// Collective.
  void add_solutions(std::vector<CellData> &sums, const Mesh::Part &part = {});

  const Boundary boundary;

private:
  /// Patches of one layout.
  struct Group
  {
    Key key;
    Indices patches;
  };

  std::vector<Group> sort(const Indices &list) const;
  void apply(const Group &group, bool is_frequent, std::vector<Contributions> &results);
  /// Finds the groups as it goes.
  void sort_and_solve(std::vector<CellData> &sums);

  const Mesh &mesh;
  const Patches patches;
  const Options options;
  const Build build;
  const LayoutCoder coder;
  std::optional<Cache<PatchOperator>> operators;
  Cache<LayoutCoder::Image> images;
  std::optional<std::vector<std::vector<Group>>> chunks; ///< If they are kept, and all known.
};
} // namespace hypercircle::internal

#endif
