#ifndef HYPERCIRCLE_MESH_HATS_H
#define HYPERCIRCLE_MESH_HATS_H

#include "mesh/mesh.h"

/// @file
/// The hats of cells with hanging corners. Both functions take a mesh in which the i-th hat of
/// each cell is that of its corner i, and are collective.

namespace hypercircle::internal
{
/// A hanging corner i of a cube stands for the hat of the parent's corner i, which may lie beyond
/// the ghost layer. The sibling at that corner knows it.
struct FarHat
{
  GlobalId sibling_corner; ///< 8 * cell id + corner.
  std::size_t index;       ///< In Mesh::hats.
};

/// By the rank of the sibling.
using FarHats = std::map<unsigned, std::vector<FarHat>>;

void fetch_far_hats(const FarHats &far_hats, Mesh &mesh);

/// The ends of the edge that each hanging vertex halves.
using HangingEdges = std::map<unsigned, std::array<unsigned, 2>>;

/**
 * For triangles. The middle child touches a coarser neighbour at a vertex only, so it can be
 * refined again and again. Its hanging vertices then depend on others, and it has more than three
 * hats.
 *
 * Takes the vertices of the active cells, and the hat of each vertex.
 */
void spread_hanging_hats(const HangingEdges &edges,
                         const ZeroedVector<std::array<unsigned, 8>> &vertices,
                         const ZeroedVector<Hat> &hats, Mesh &mesh);
} // namespace hypercircle::internal

#endif
