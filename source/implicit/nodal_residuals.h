#ifndef HYPERCIRCLE_IMPLICIT_NODAL_RESIDUALS_H
#define HYPERCIRCLE_IMPLICIT_NODAL_RESIDUALS_H

#include "integration/cell_rules.h"
#include "integration/neumann_data.h"
#include "patch/conformity.h"
#include "patch/norms.h"
#include "patch/patches.h"

namespace hypercircle::internal
{
/// The residual on each cell, tested with the basis of a nodal space.
struct NodalResiduals
{
  /// The space of a cell is that for the highest degree of its patches. Collective.
  NodalResiduals(const Mesh &mesh, const Problem &problem, const Patches &patches,
                 const std::function<Space(unsigned degree)> &make_space,
                 Rounding rounding = Rounding::fine,
                 CellRules::Purpose purpose = CellRules::Purpose::estimate);

  /// Res(v) for the function with these coefficients. Collective.
  double tested_with(const CellData &function) const;

  unsigned face_degree(const unsigned degree) const
  {
    return std::max(spaces[degree].degree, degree + 1);
  }

  const ByDegree<Space> spaces;
  const Degrees degrees;
  CellRules rules;
  const NeumannData neumann;
  CellData values; ///< On all cells that the mesh has.
  ZeroedVector<RoundedNorm> norms;
  ZeroedVector<Balance> balances;
};
} // namespace hypercircle::internal

#endif
