#ifndef HYPERCIRCLE_EQUILIBRATION_EQUILIBRATION_H
#define HYPERCIRCLE_EQUILIBRATION_EQUILIBRATION_H

#include "integration/bound.h"
#include "patch/mesh.h"
#include "patch/problem.h"
#include "reference/hdiv_space.h"

namespace hypercircle::internal
{
/// The equilibrated flux and the upper bound, as doc/bound.md derives it.
struct Equilibration : Bound
{
  /// Takes the flux space for each degree of the solution. Collective.
  Equilibration(Mesh &mesh, const Problem &problem, const ByDegree<HdivSpace> &spaces);

  CellData flux;   ///< sigma on the owned cells.
  Degrees degrees; ///< Whose space holds it on each cell.
};
} // namespace hypercircle::internal

#endif
