#ifndef HYPERCIRCLE_PATCH_PATCH_LOOP_H
#define HYPERCIRCLE_PATCH_PATCH_LOOP_H

#include "core/cache.h"
#include "extraction/problem/boundary.h"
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

  enum class FaceType
  {
    dirichlet,
    roller,
    neumann,
    regular,
    hanging
  };

  /// A face where the hat does not vanish, or any Neumann face. An inner face is listed once, from
  /// its finer side.
  struct Face
  {
    bool is_inner() const { return type >= FaceType::regular; }

    bool is_supported() const { return type <= FaceType::roller; }

    FaceType type;
    unsigned member;
    unsigned face;
    unsigned other_member;
    unsigned other_face;
    Embedding embedding;
  };

  unsigned degree = 0;
  bool is_iterated = false; ///< Its norms are coarsely rounded, and serve as a preconditioner only.
  std::vector<Member> members;
  std::vector<Face> faces;
};

/// The solution operator that all patches of one layout share.
class PatchOperator
{
public:
  virtual ~PatchOperator() = default;

  /// Solves the patches in the lanes for one column of data. Each member has a batch of cells.
  virtual void apply(const std::vector<Batch> &members, unsigned column,
                     Contributions &result) const = 0;

  /// The same for all columns, which an operator may couple.
  virtual void apply_to_all(const std::vector<Batch> &members,
                            std::vector<Contributions> &results) const
  {
    for (unsigned column = 0; column < results.size(); ++column)
      apply(members, column, results[column]);
  }

  virtual std::size_t bytes() const = 0;
};

/// Adds the solutions of all patches to @p sums, which hold zeros for all cells in each column. The
/// columns share the search for layouts and their operators. Those stay in @p kept, if it is given,
/// for a call with other data. Collective.
std::vector<CellData>
solve_patches(const Mesh &mesh, const Boundary &boundary, const Patches &patches,
              const NormTable &norms, std::vector<CellData> sums,
              const std::function<std::unique_ptr<PatchOperator>(const PatchLayout &)> &build,
              Cache<PatchOperator> *kept = nullptr);
} // namespace hypercircle::internal

#endif
