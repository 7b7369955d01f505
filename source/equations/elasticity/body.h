#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_BODY_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_BODY_H

#include "bounds/scaled_rows.h"
#include "equations/elasticity/cut_cells.h"
#include "equations/elasticity/korn.h"
#include "equations/elasticity/material.h"
#include "equations/elasticity/position_modes.h"
#include "equations/elasticity/supports.h"

namespace hypercircle::internal
{
/// What all displacements of one elastic body share, or all velocities of one fluid.
class Body
{
public:
  /// The material is resolved up to @p material_degree. An upper bound gives the @p space of its
  /// stress, to which the body then refers. Collective.
  Body(const Mesh &mesh, const Row &first, const unsigned material_degree,
       const HdivSpace *space = nullptr)
      : material(mesh, first.problem, material_degree, first.pressure != nullptr),
        supports(mesh, first.problem.boundary),
        korn(space != nullptr ? KornConstants(mesh) : KornConstants()),
        cut_cells(space != nullptr && !first.pressure ? CutCells(material, first.problem, *space)
                                                      : CutCells())
  {
    if (space != nullptr)
      position_modes.emplace(mesh, *space);
  }

  /// For an upper bound. Each thread works on a copy, which shares the tables.
  const PositionModes &positions() const { return position_modes.value(); }

  const Material material;
  const Supports supports;
  /// @name For an upper bound
  /// @{
  const KornConstants korn;
  const CutCells cut_cells;
  /// @}

private:
  std::optional<PositionModes> position_modes;
};
} // namespace hypercircle::internal

#endif
