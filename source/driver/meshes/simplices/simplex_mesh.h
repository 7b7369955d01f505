#ifndef HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_SIMPLEX_MESH_H
#define HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_SIMPLEX_MESH_H

#include "reference/cell_kind.h"

#include <functional>
#include <limits>
#include <map>
#include <random>
#include <vector>

namespace hypercircle::internal
{
/// A conforming mesh of triangles or tetrahedra, as plain lists. deal.II cannot refine one locally
/// and keep it conforming.
struct SimplexMesh
{
  static constexpr unsigned none = std::numeric_limits<unsigned>::max();

  /// The vertices of an edge, the lesser first.
  using Ends = std::pair<unsigned, unsigned>;

  struct Face
  {
    /// Whether it is on the boundary, or on an interface that has a manifold.
    bool is_on_shape() const { return boundary != none || manifold != none; }

    unsigned boundary = none;
    unsigned manifold = none;
  };

  struct Cell
  {
    /// Exchanges corners 0 and 1.
    void turn_over()
    {
      std::swap(vertices[0], vertices[1]);
      std::swap(faces[0], faces[1]);
    }

    std::array<unsigned, 4> vertices{};
    std::array<Face, 4> faces{}; ///< Each opposite its corner.
    unsigned material = 0;
    unsigned manifold =
        none; ///< Its inner edges follow it, so that thin layers on a curve stay apart.
  };

  /// Two boundaries, of which the second is a translate of the first.
  struct PeriodicPair
  {
    unsigned first, second;
    Coordinates shift;
  };

  /// Two faces that are images of each other, by their cells and their opposite corners.
  struct PeriodicFaces
  {
    std::array<unsigned, 2> cells, corners;
    std::array<unsigned, 4> images; ///< For each corner of the first face, that of the second cell.
  };

  std::vector<PeriodicFaces> periodic_faces() const;

  /// The new vertex of an edge, from its ends and its manifold.
  using Splitter = std::function<Coordinates(const Coordinates &, const Coordinates &, unsigned)>;

  /// Of the edges from corner 0. It is positive unless the cell is inverted.
  double determinant(const Cell &cell) const;
  bool holds(const Cell &cell, const Coordinates &x) const;

  /**
   * Splits all edges of the marked cells, and the longest edge of each cell or face that has a
   * split one. A cell is then bisected at its split edges, longest first. This is red-green-blue
   * refinement in 2D, and the longest-edge partition of Plaza and Carey in 3D. A triangle with
   * three split edges is refined red unless it is obtuse, and so are all cells if all are marked.
   * Children take their parent's place, and periodic faces are cut alike.
   */
  void refine(const std::vector<bool> &marked, const Splitter &split);

  /**
   * Moves each vertex of a triangle mesh at random within a radius. A vertex on a straight boundary
   * slides along it. One stays where the boundary bends, or where an id changes. A move is
   * shortened until it leaves each cell half its area.
   */
  void perturb(double radius, std::mt19937_64 &random);

  unsigned dim = 0;
  std::vector<Coordinates> vertices;
  std::vector<Cell> cells;
  std::vector<PeriodicPair> periodic_pairs;
  /// An edge on the shape has the least manifold id of its faces, unless it stands here by its
  /// sorted vertices, as where two surfaces meet.
  std::map<Ends, unsigned> edge_manifolds;
};

/// A number in [-1, 1) that is the same with every standard library.
inline double draw_symmetric(std::mt19937_64 &random)
{
  return static_cast<double>(random() >> 11U) * 0x1p-52 - 1.;
}
} // namespace hypercircle::internal

#endif
