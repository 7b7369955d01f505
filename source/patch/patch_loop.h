#ifndef HYPERCIRCLE_PATCH_PATCH_LOOP_H
#define HYPERCIRCLE_PATCH_PATCH_LOOP_H

#include "patch/norms.h"
#include "patch/patches.h"

namespace hypercircle::internal
{
/// All that the solution operator of a patch depends on.
struct PatchLayout
{
  struct Member
  {
    HatShape shape;
    unsigned norm; ///< Its index in the NormTable.
    double scale;  ///< The factor of its norm, over the greatest in the patch.
  };

  /// A face where the hat does not vanish, or any Neumann face. An inner face is listed once, from
  /// its finer side.
  struct Face
  {
    bool is_inner() const { return across == Across::same || across == Across::coarser; }

    Across across;
    unsigned member;
    unsigned face;
    unsigned other_member;
    unsigned other_face;
    Embedding embedding;
  };

  unsigned degree = 0;
  bool is_rough = false; ///< Its norms are coarsely rounded, and serve as a preconditioner only.
  std::vector<Member> members;
  std::vector<Face> faces;
};

/// The solution operator that all patches of one layout share.
class PatchOperator
{
public:
  virtual ~PatchOperator() = default;

  /// Solves the patches in the lanes. There is one batch of cells for each member.
  virtual void apply(const std::vector<Batch> &members, Contributions &result) const = 0;

  virtual std::size_t bytes() const = 0;
};

/// The sum over all patches of their solutions, added to @p sum, which has zeros for all cells.
/// Collective.
CellData
solve_patches(const Mesh &mesh, const Patches &patches, const NormTable &norms, CellData sum,
              const std::function<std::unique_ptr<PatchOperator>(const PatchLayout &)> &build);
} // namespace hypercircle::internal

#endif
