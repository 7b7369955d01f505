#ifndef HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_PARTITION_H
#define HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_PARTITION_H

#include "driver/meshes/simplices/distributed_simplices.h"

namespace hypercircle::internal
{
/// The cells that one rank computes on, with the ghost cells: all that share a vertex with them, or
/// a periodic image of one. The cells keep their order.
struct Subdomain : Submesh
{
  Indices cell_numbers; ///< In the whole mesh.
  Indices owners;       ///< For each cell.
  /// The pairs of which both cells are here.
  std::vector<PeriodicFaces> joined_faces;
};

/// Gives each rank an equal share of the cells, by Zoltan's recursive coordinate bisection.
/// Collective.
Subdomain partition(const DistributedSimplices &mesh);
} // namespace hypercircle::internal

#endif
