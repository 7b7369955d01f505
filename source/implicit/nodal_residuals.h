#ifndef HYPERCIRCLE_IMPLICIT_NODAL_RESIDUALS_H
#define HYPERCIRCLE_IMPLICIT_NODAL_RESIDUALS_H

#include "patch/conformity.h"
#include "patch/ladder.h"
#include "patch/norms.h"

namespace hypercircle::internal
{
/// The residual on each cell, tested with the basis of a nodal space.
struct NodalResiduals
{
  /// Collective. For @p keep_digits see RoundedNorm.
  NodalResiduals(const Mesh &mesh, const Problem &problem, Space test_space,
                 bool keep_digits = false);

  const Space space;
  Ladder ladder;
  CellData values; ///< On all cells that the mesh has.
  std::vector<RoundedNorm> norms;
  std::vector<Balance> balances;
};
} // namespace hypercircle::internal

#endif
