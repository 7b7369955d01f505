#ifndef HYPERCIRCLE_PATCH_PATCH_LAYOUT_H
#define HYPERCIRCLE_PATCH_PATCH_LAYOUT_H

#include "core/cache.h"
#include "extraction/problem/boundary.h"
#include "patch/norms.h"
#include "patch/patches.h"

namespace hypercircle::internal
{
/// What becomes of a patch in which the norm of some cell does not keep its digits.
enum class Iteration
{
  none,           ///< It is solved in the rounded norms.
  preconditioned, ///< It is iterated on with their help.
  plain           ///< It is iterated on, and its layout holds no norms.
};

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
  bool is_iterated =
      false; ///< It is solved in the mean metrics of its cells, and not in the norms.
  bool has_reaction = false; ///< In the norm of any member.
  std::vector<Member> members;
  std::vector<Face> faces;
};

/// The groups of connected members that have no support and no reaction. The problem on such a
/// group is solvable only under Galerkin orthogonality.
std::vector<Indices> floating_members(const PatchLayout &layout, const NormTable &norms);

/// Writes the layouts of patches as keys, and reads them back.
class LayoutCoder
{
public:
  /// It refers to its arguments.
  LayoutCoder(const Mesh &mesh, const Boundary &boundary, const NormTable &norms,
              Iteration iteration);

  void encode(const dealii::ArrayView<const Patches::Member> &patch, unsigned degree,
              Key &key) const;
  PatchLayout decode(const Key &key) const;

  /// A layout as it looks through a symmetry of the cube.
  struct Image
  {
    std::size_t bytes() const { return sizeof(Image) + (key.size() + order.size()) * 8; }

    Key key;
    CubeSymmetry symmetry;
    bool is_isotropic = false; ///< Then other layouts are likely to have this image too.
    Indices order;             ///< The original member for each of the image.
  };
  /// The image that most layouts share with their turned and mirrored forms. Its key is empty if
  /// the cells are not aligned, have norms that are not diagonal, or have data on their faces.
  Image standard_image(const Key &key) const;

private:
  const Mesh &mesh;
  const Boundary &boundary;
  const NormTable &norms;
  const Iteration iteration;
  std::array<std::uint64_t, 6> face_digits{}; ///< The bits of a HatShape that lie on each face.
};
} // namespace hypercircle::internal

#endif
