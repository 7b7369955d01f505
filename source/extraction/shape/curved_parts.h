#ifndef HYPERCIRCLE_EXTRACTION_SHAPE_CURVED_PARTS_H
#define HYPERCIRCLE_EXTRACTION_SHAPE_CURVED_PARTS_H

#include "extraction/fields/elements.h"

namespace hypercircle::internal
{
/// A transfinite manifold lives on the cells of its mesh, and adds no curve to the boundary.
template <int dim>
bool is_transfinite(const dealii::Manifold<dim, dim> &manifold);

/// Whether an edge or a face that this rank knows has another manifold than the flat one.
template <int dim>
bool has_curved_manifold(const dealii::Triangulation<dim> &triangulation);

/// What is closer than this to a point at this distance from the origin counts as rounding.
inline double position_rounding(const double distance)
{
  return 64. * std::numeric_limits<double>::epsilon() * distance;
}

/**
 * The edges and faces that make up the shape of a domain: those with a curved manifold on its
 * boundary and on its interfaces. An interface parts two materials, borders on FE_Nothing, or has a
 * manifold that neither of its cells has. In 2D the faces are the edges.
 */
template <int dim>
class CurvedParts
{
public:
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;

  /// With @p all_faces, every face counts as an interface.
  CurvedParts(const Elements<dim> &elements, bool all_faces);

  bool follows_line(const unsigned index) const { return lines[index] == State::followed; }
  bool follows_quad(const unsigned index) const { return quads[index] == State::followed; }

  /// Whether an edge or a face of the cell is part of the shape.
  bool is_on_shape(const Iterator &cell) const { return has(cell, State::followed); }
  /// Whether one has a curved manifold, be it part of the shape or not.
  bool is_curved(const Iterator &cell) const { return has(cell, State::curved); }

  /// Whether some edge is not straight, although it is no part of the shape.
  bool has_inner_curves() const
  {
    return std::count(lines.begin(), lines.end(), State::curved) > 0;
  }

private:
  enum class State : std::uint8_t
  {
    flat,
    curved,
    straight, ///< It is on the shape, and its manifold does not bend it.
    followed
  };

  bool has(const Iterator &cell, State least) const;
  bool is_curved(const Iterator &cell, unsigned face) const;
  bool is_interface(const Elements<dim> &elements, const Iterator &cell, unsigned face) const;
  void follow(const Iterator &cell, unsigned face);

  std::vector<State> lines, quads; ///< By their index in the triangulation.
};
} // namespace hypercircle::internal

#endif
