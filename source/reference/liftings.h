#ifndef HYPERCIRCLE_REFERENCE_LIFTINGS_H
#define HYPERCIRCLE_REFERENCE_LIFTINGS_H

#include "reference/space.h"

namespace hypercircle::internal
{
/**
 * Transfinite interpolation in a nodal space. A change of the values inside a vertex, an edge or a
 * face is extended into the cell, so that it stays zero on all faces that do not hold that entity.
 * The extension to a face depends on that face alone, so neighbouring cells fit.
 */
class Liftings
{
public:
  /// A vertex, an edge or a face.
  struct Entity
  {
    struct Term
    {
      unsigned node, inner_node; ///< The second is a position in `inner_nodes`.
      double weight;
    };

    /// Gives the inner nodes these values, and extends the change to the other nodes.
    void assign(const LaneVector &inner_values, LaneVector &values) const;

    unsigned dim;
    unsigned corners; ///< One bit for each corner of the cell.
    unsigned face;    ///< Its number, if it is a face of the cell.
    Indices inner_nodes;
    std::vector<Term> terms;
  };

  /// The objects are kept.
  static const Liftings &get(CellKind kind, unsigned degree);

  const Space space;
  const std::vector<Coordinates> nodes;
  const std::vector<Indices> face_nodes;
  std::vector<Entity> entities; ///< By rising dimension.

  /// @name In two dimensions
  /// @{
  Indices boundary_nodes, inner_nodes;
  Matrix from_boundary; ///< Takes the values at the first to the transfinite ones at the second.
  /// @}

private:
  Liftings(CellKind kind, unsigned degree);

  void add_entity(unsigned dim, unsigned corners, unsigned face = 0);
  void lift_on_cube(Entity &entity) const;
  void lift_on_simplex(Entity &entity) const;
  void tabulate_boundary();
};
} // namespace hypercircle::internal

#endif
