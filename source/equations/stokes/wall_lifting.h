#ifndef HYPERCIRCLE_EQUATIONS_STOKES_WALL_LIFTING_H
#define HYPERCIRCLE_EQUATIONS_STOKES_WALL_LIFTING_H

#include "bounds/upper_terms.h"
#include "equations/stokes/flow_space.h"

namespace hypercircle::internal
{
/// Bounds for a lifting of Dirichlet values on one cell.
struct WallMisfit
{
  double gradient = 0.; ///< At least the norm of its gradient.
  double trace = 0.;    ///< At least its norm on each reference face that is no Dirichlet face.
};

/// The lifting of what a solution misses of the Dirichlet values, as a polynomial and a rest.
struct WallLifting
{
  /// @p of_walls is the displacement_misfit() of the solution. The rest need not be resolved far
  /// below the @p eta_squared of a cell. Collective.
  WallLifting(const FlowSpace &space, const std::vector<FluxResiduals> &rows,
              const Misfit &of_walls, const std::vector<double> &eta_squared);

  Velocity solution;            ///< u_h, in the space.
  Velocity polynomial;          ///< It is zero away from the Dirichlet faces.
  std::vector<WallMisfit> rest; ///< For each owned cell.
  std::string failure;          ///< Why there is no such rest, or empty.
};
} // namespace hypercircle::internal

#endif
