#ifndef HYPERCIRCLE_EXTRACTION_SHAPE_TRUE_CELLS_H
#define HYPERCIRCLE_EXTRACTION_SHAPE_TRUE_CELLS_H

#include "extraction/shape/curved_parts.h"
#include "mesh/mesh.h"
#include "reference/liftings.h"

#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/manifold.h>

namespace hypercircle::internal
{
/// The positions of the nodes of a cell, as to_position() gives them.
using NodePositions = LaneVector;

/**
 * The map of the true cells, which doc/shape.md defines: the user's mapping, plus the transfinite
 * lifting of what it misses on the curved parts of the shape. Where a quadrilateral or a hexahedron
 * hangs, it takes the map of the coarser side. One thread uses an object.
 */
template <int dim>
class TrueCells
{
public:
  /// It refers to its arguments. The mesh has the user's mapping.
  TrueCells(const Solution<dim> &solution, const Mesh &mapped, const CurvedParts<dim> &parts);

  /// Whether the true map of an owned cell may differ from the user's mapping.
  bool may_differ(unsigned cell) const;

  /// Where the user's mapping puts the nodes of a degree.
  NodePositions mapped_nodes(unsigned cell, unsigned degree);
  /// Where the true map puts them. The interpolants of one degree fit together.
  NodePositions true_nodes(unsigned cell, unsigned degree);

  /// The same polynomial in a higher degree.
  NodePositions raise(const NodePositions &nodes, unsigned from, unsigned to);

  struct Bend
  {
    /// Takes the greater of each member.
    void include(const Bend &other);

    /// For each degree, about how much a polynomial leaves of the slope of an edge of the shape.
    std::array<double, max_degree + 1> left{};
    bool is_missed = false; ///< The user's mapping misses such an edge by more than rounding.
  };
  /// The greatest among the edges of an owned cell.
  Bend bend(unsigned cell);

  /// An edge that runs along a circle at constant speed.
  struct Arc
  {
    double radius, angle;
  };
  /// The curves that the true map of an owned cell follows, if each is known to be such an arc.
  std::optional<std::vector<Arc>> arcs(unsigned cell) const;

private:
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;
  using Entity = Liftings::Entity;

  /// A line of the shape, with the corners of the cell at its start and at its end.
  struct Edge
  {
    const dealii::Manifold<dim, dim> *manifold;
    std::array<unsigned, 2> corners;
  };

  Iterator iterator(unsigned cell) const;
  std::vector<Edge> edges_on_shape(const Iterator &cell) const;
  bool hangs_on_curve(unsigned cell) const;
  /// The true map of the parent, at the nodes of the cell.
  NodePositions from_parent(unsigned cell, unsigned degree);
  /// Moves the nodes of a cell to the shape. Entities that @p inherit take their nodes from there.
  void move_to_shape(const Iterator &cell, const Liftings &liftings, NodePositions &nodes,
                     const std::function<const NodePositions *(const Entity &)> &inherit) const;

  const Solution<dim> &solution;
  const Mesh &mapped;
  const CurvedParts<dim> &parts;
  std::map<std::pair<unsigned, unsigned>, TensorProduct> raisings; ///< By the two degrees.
  std::map<std::pair<unsigned, unsigned>, TensorProduct> children; ///< By degree and child.
  /// Take values at Gauss points on an edge to its modes, and the nodes of the user's mapping on
  /// the edge with these corners to such values.
  TensorProduct to_edge_modes;
  std::map<std::array<unsigned, 2>, TensorProduct> to_edges;
  const dealii::FE_Nothing<dim> no_element;
  std::optional<dealii::FEValues<dim>> on_parent;
};
} // namespace hypercircle::internal

#endif
