#ifndef HYPERCIRCLE_RECONSTRUCTION_CONFORMING_PATCH_ITERATION_H
#define HYPERCIRCLE_RECONSTRUCTION_CONFORMING_PATCH_ITERATION_H

#include "reconstruction/conforming/patch_space.h"

namespace hypercircle::internal
{
/// Conjugate gradients in a PatchSpace, with the diagonal as the preconditioner. The matrix of a
/// member is a combination of a few parts, whose weights differ from lane to lane.
class PatchIteration
{
public:
  /// The parts of a member on these of its nodes, one below the other.
  using Parts = std::function<std::shared_ptr<const Matrix>(unsigned member, const Indices &nodes)>;

  PatchIteration(const PatchSpace &space, const Parts &parts_of, unsigned n_parts);

  /// Overwrites the load with the solution, once r . P r has fallen to this @p share. The weights
  /// of the members stand @p stride apart.
  void solve(const Lanes *weights, std::size_t stride, double share, LaneVector &x) const;

  std::size_t bytes() const;

private:
  struct Member
  {
    std::shared_ptr<const Matrix> parts;
    std::vector<PatchSpace::Entry> entries; ///< Their nodes are numbered as in the parts.
  };

  void apply(const Lanes *weights, std::size_t stride, const Lanes *in, Lanes *out) const;

  unsigned size;
  unsigned n_parts;
  std::vector<Member> members;
};
} // namespace hypercircle::internal

#endif
