#ifndef HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_DISTRIBUTED_SIMPLICES_H
#define HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_DISTRIBUTED_SIMPLICES_H

#include "algebra/matrix.h"
#include "driver/block_list.h"
#include "driver/meshes/simplices/simplex_mesh.h"

namespace hypercircle::internal
{
/// Some cells of a larger mesh, as a mesh of their own. Its vertices keep their order.
struct Submesh : SimplexMesh
{
  /// The index here of a vertex of the larger mesh, or `none`.
  unsigned find_vertex(unsigned number) const;

  Indices vertex_numbers; ///< In the larger mesh.
};

/// The cells at the periodic boundaries, and how their faces are paired.
struct PeriodicLayer : Submesh
{
  /// For each vertex, the least of its images.
  Indices least_images() const;
  /// For each edge of a periodic face, the least of its images.
  std::map<Ends, Ends> least_edges() const;

  Indices cell_numbers; ///< In the larger mesh.
  std::vector<PeriodicFaces> faces;
};

/// A vertex and a rank.
using VertexRanks = std::vector<std::pair<unsigned, unsigned>>;

/**
 * A SimplexMesh of whose lists each rank holds one block. The numbers of the cells and of the
 * vertices do not depend on the number of ranks. All members are collective.
 */
struct DistributedSimplices
{
  /// Every rank gives the same mesh, and keeps its blocks of it.
  DistributedSimplices(const SimplexMesh &whole, const Communicator &ranks);

  /// As SimplexMesh::refine(), with marks for the own block of the cells.
  void refine(const std::vector<bool> &marked, const SimplexMesh::Splitter &split);

  /// Fetches the vertices of the @p chosen cells, and any @p more_vertices.
  Submesh submesh(std::vector<SimplexMesh::Cell> chosen, Indices more_vertices = {}) const;
  /// Gives every rank the whole layer.
  PeriodicLayer periodic_layer() const;
  SimplexMesh gather() const;

  /// Returns the pairs that any rank gives for the vertices of this rank's pairs, sorted.
  VertexRanks unite(VertexRanks pairs) const;

  Communicator ranks;
  unsigned dim;
  BlockList<Coordinates> vertices;
  BlockList<SimplexMesh::Cell> cells;
  /// Every rank holds these two.
  std::vector<SimplexMesh::PeriodicPair> periodic_pairs;
  std::map<SimplexMesh::Ends, unsigned> edge_manifolds;
};

/// The ranks that some sorted pairs give for a vertex.
Indices ranks_at(const VertexRanks &pairs, unsigned vertex);
} // namespace hypercircle::internal

#endif
