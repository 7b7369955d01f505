#ifndef HYPERCIRCLE_EQUATIONS_STOKES_DIVERGENCE_LIFTING_H
#define HYPERCIRCLE_EQUATIONS_STOKES_DIVERGENCE_LIFTING_H

#include "bounds/interval/integrals.h"
#include "equations/stokes/cell_balance.h"
#include "equations/stokes/wall_lifting.h"

/// @file
/// Fields that take the divergence from a velocity, as doc/stokes.md derives them. The functions
/// are collective.

namespace hypercircle::internal
{
/// Bounds on a field that makes a velocity free of divergence on the true cells, and exact on the
/// walls. They are those of the energy on the polynomial cells, in the manner of Misfit::energies.
struct LastCorrection
{
  /// The cells are balanced up to outflows of these @p sizes. The @p misfits may be empty.
  LastCorrection(const FlowSpace &space, const CellBalance &balance, const Velocity &v,
                 const std::vector<WallMisfit> &misfits, const std::vector<double> &sizes,
                 double negligible);

  std::vector<VelocityNorms> norms; ///< The norms of the velocity on each owned cell.
  std::vector<double> in_cells;     ///< The norm of one part of the field on each owned cell.
  double transport;                 ///< The norm of the other part on the whole mesh.
};

/// At least the norm of the divergence on a true cell, for a velocity with these norms.
double true_divergence(const Mesh &mesh, unsigned cell, const VelocityNorms &norms);

/**
 * Turns the misfit of the boundary values into that of Stokes' equations, for which u_h + w also
 * has no divergence.
 *
 * @param of_walls The displacement_misfit() of the solution.
 * @param wall_flows What flows out of each cell through the faces that are not open.
 */
Misfit lift_divergence(const Deformation &flow, const Patches &patches,
                       const std::vector<FluxResiduals> &rows, Misfit of_walls,
                       const Integrals &wall_flows, const std::vector<double> &eta_squared,
                       double negligible);
} // namespace hypercircle::internal

#endif
