#ifndef HYPERCIRCLE_RECONSTRUCTION_CONFORMING_NODAL_RESIDUALS_H
#define HYPERCIRCLE_RECONSTRUCTION_CONFORMING_NODAL_RESIDUALS_H

#include "integration/guarantee/assumptions.h"
#include "integration/rules/cell_rules.h"
#include "integration/rules/neumann_data.h"
#include "patch/norms.h"
#include "patch/patches.h"

namespace hypercircle::internal
{
/// One column of a conforming correction: the residual on each cell, tested with the basis of a
/// nodal space.
struct NodalResiduals
{
  /// The space of a cell is that for the highest degree of its patches. Collective.
  NodalResiduals(const Mesh &mesh, const FEField &solution, const Problem &problem,
                 const Patches &patches, const std::function<Space(unsigned degree)> &make_space,
                 Rounding rounding = Rounding::fine,
                 CellRules::Purpose purpose = CellRules::Purpose::estimate);

  /// Res(v) for a function in these spaces. Collective.
  double tested_with(const FEField &v) const;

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
