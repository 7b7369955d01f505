#ifndef HYPERCIRCLE_EQUATIONS_ELASTICITY_DEFECT_LIFTING_H
#define HYPERCIRCLE_EQUATIONS_ELASTICITY_DEFECT_LIFTING_H

#include "equations/elasticity/body.h"
#include "reconstruction/flux/flux_reconstruction.h"

namespace hypercircle::internal
{
/// The work of the residual on the rigid motions of a cell.
struct CellDefect
{
  Coordinates centre{}; ///< The mean of x on the reference cell.
  Resultant load;       ///< The net force, and the moment about the centre.
};

/// For each owned cell, what the rows of minus a stress leave. Collective.
std::vector<CellDefect> cell_defects(const PositionModes &positions,
                                     const std::vector<ReconstructedFlux> &rows);

/// As RowCoupling::lift_defects. The cells are taken as rigid bodies that springs on the faces
/// join, and the traces are the forces in those springs. Collective.
std::pair<std::vector<CellData>, LiftedDefects>
lift_defects(const Body &body, const std::vector<ReconstructedFlux> &rows);
} // namespace hypercircle::internal

#endif
