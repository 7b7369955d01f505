#include "extraction/shape/curved_parts.h"

#include "extraction/to_quadrature.h"

#include <deal.II/grid/manifold_lib.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::internal
{
namespace
{
/// Calls visit(index) for each line or quad that has a curved manifold.
template <int structdim, int dim, typename Visit>
void for_each_curved(const dealii::Triangulation<dim> &triangulation, const Visit &visit)
{
  dealii::types::manifold_id last = dealii::numbers::flat_manifold_id;
  bool is_curved = false;
  const int n = structdim == 1 ? triangulation.n_raw_lines() : triangulation.n_raw_quads();
  for (int i = 0; i < n; ++i)
    if (const dealii::TriaAccessor<structdim, dim, dim> object(&triangulation, 0, i); object.used())
    {
      if (const auto id = object.manifold_id(); std::exchange(last, id) != id)
      {
        const dealii::Manifold<dim> &manifold = object.get_manifold();
        is_curved = typeid(manifold) != typeid(dealii::FlatManifold<dim>);
      }
      if (is_curved)
        visit(i);
    }
}

/// Points of a line at which no symmetry hides a bend.
template <int dim, typename Line>
std::array<Coordinates, 2> probe_line(const Line &line)
{
  const std::array<dealii::Point<dim>, 2> ends = {line->vertex(0), line->vertex(1)};
  const auto at = [&](const double t)
  {
    const std::array<double, 2> weights = {1. - t, t};
    return to_coordinates(
        line->get_manifold().get_new_point({ends.data(), 2}, {weights.data(), 2}));
  };
  return {at(0.29), at(0.62)};
}

template <int dim, typename Line>
bool is_straight_line(const Line &line)
{
  const Coordinates start = to_coordinates(line->vertex(0));
  const Coordinates chord = to_coordinates(line->vertex(1)) - start;
  const std::array<Coordinates, 2> points = probe_line<dim>(line);
  return std::all_of(points.begin(), points.end(),
                     [&](const Coordinates &x)
                     {
                       return length(cross(x - start, chord)) <=
                              position_rounding(length(start) + length(chord)) * length(chord);
                     });
}

template <typename Quad>
bool is_planar_quad(const Quad &quad)
{
  const unsigned n = quad->n_vertices();
  std::array<dealii::Point<3>, 4> vertices;
  for (unsigned i = 0; i < n; ++i)
    vertices[i] = quad->vertex(i);
  const Coordinates start = to_coordinates(vertices[0]);
  const Coordinates diagonal = to_coordinates(vertices[n - 1]) - start;
  const Coordinates normal = cross(diagonal, to_coordinates(vertices[2] - vertices[1]));
  const auto is_in_plane = [&](const Coordinates &x)
  {
    return std::abs(dot(x - start, normal)) <=
           position_rounding(length(start) + length(diagonal)) * length(normal);
  };

  const std::array<double, 4> weights =
      n == 3 ? std::array{0.29, 0.4, 0.31, 0.} : std::array{0.24, 0.16, 0.36, 0.24};
  if (!is_in_plane(to_coordinates(vertices[1])) ||
      !is_in_plane(to_coordinates(
          quad->get_manifold().get_new_point({vertices.data(), n}, {weights.data(), n}))))
    return false;
  for (unsigned i = 0; i < n; ++i)
    for (const Coordinates &x : probe_line<3>(quad->line(i)))
      if (!is_in_plane(x))
        return false;
  return true;
}
} // namespace

template <int dim>
bool is_transfinite(const dealii::Manifold<dim> &manifold)
{
  return dynamic_cast<const dealii::TransfiniteInterpolationManifold<dim> *>(&manifold) != nullptr;
}

template <int dim>
bool has_curved_manifold(const dealii::Triangulation<dim> &triangulation)
{
  bool found = false;
  for_each_curved<1>(triangulation, [&](int) { found = true; });
  if constexpr (dim == 3)
    for_each_curved<2>(triangulation, [&](int) { found = true; });
  return found;
}

template <int dim>
CurvedParts<dim>::CurvedParts(const Elements<dim> &elements, const bool all_faces)
{
  const auto &triangulation = elements.solution.dof_handler.get_triangulation();
  lines.resize(triangulation.n_raw_lines());
  for_each_curved<1>(triangulation, [&](const int i) { lines[i] = State::curved; });
  if constexpr (dim == 3)
  {
    quads.resize(triangulation.n_raw_quads());
    for_each_curved<2>(triangulation, [&](const int i) { quads[i] = State::curved; });
  }

  for (const auto &cell : triangulation.active_cell_iterators())
    for (const unsigned face : cell->face_indices())
      if (is_curved(cell, face) &&
          (all_faces || cell->at_boundary(face) || is_interface(elements, cell, face)))
      {
        follow(cell, face);
        // A coarser neighbour may share this face of the parent, or one of its edges.
        if (cell->level() > 0 && cell->reference_cell().is_hyper_cube())
          for (unsigned i = 0; i < CellKind{dim - 1, false}.n_corners(); ++i)
            if (const unsigned corner = CellKind{dim, false}.face_corner(face, i);
                cell->vertex_index(corner) == cell->parent()->vertex_index(corner))
              follow(cell->parent(), face);
      }
}

template <int dim>
bool CurvedParts<dim>::has(const Iterator &cell, const State least) const
{
  for (const unsigned i : cell->line_indices())
    if (lines[cell->line_index(i)] >= least)
      return true;
  if constexpr (dim == 3)
    for (const unsigned face : cell->face_indices())
      if (quads[cell->face_index(face)] >= least)
        return true;
  return false;
}

template <int dim>
bool CurvedParts<dim>::is_curved(const Iterator &cell, const unsigned face) const
{
  if constexpr (dim == 3)
    if (const auto quad = cell->face(face); quads[quad->index()] == State::flat)
    {
      for (const unsigned i : quad->line_indices())
        if (lines[quad->line_index(i)] != State::flat)
          return true;
      return false;
    }
  return (dim == 2 ? lines : quads)[cell->face_index(face)] != State::flat;
}

template <int dim>
bool CurvedParts<dim>::is_interface(const Elements<dim> &elements, const Iterator &cell,
                                    const unsigned face) const
{
  const Iterator neighbor = cell->neighbor(face);
  if (!neighbor->is_active())
    return false; // Its children see this cell.
  const auto is_nothing = [&](const Iterator &some)
  {
    const auto *element = elements.on(some->active_cell_index());
    return element != nullptr && element->is_nothing();
  };
  const auto id = cell->face(face)->manifold_id();
  return cell->material_id() != neighbor->material_id() ||
         (elements.has_fe_nothing && is_nothing(cell) != is_nothing(neighbor)) ||
         (id != dealii::numbers::flat_manifold_id && id != cell->manifold_id() &&
          id != neighbor->manifold_id());
}

template <int dim>
void CurvedParts<dim>::follow(const Iterator &cell, const unsigned face)
{
  const auto follow_line = [&](const auto &line)
  {
    if (State &state = lines[line->index()]; state == State::curved)
      state = is_straight_line<dim>(line) ? State::straight : State::followed;
  };
  if constexpr (dim == 2)
    follow_line(cell->face(face));
  else
  {
    const auto quad = cell->face(face);
    State &state = quads[quad->index()];
    if (state > State::curved)
      return;
    const bool is_planar = is_planar_quad(quad);
    if (state == State::curved)
      state = is_planar ? State::straight : State::followed;
    // Within a plane, a transfinite manifold only spreads the cells, and it is slow.
    for (const unsigned i : quad->line_indices())
      if (!is_planar || !is_transfinite(quad->line(i)->get_manifold()))
        follow_line(quad->line(i));
  }
}

template bool is_transfinite(const dealii::Manifold<2> &);
template bool is_transfinite(const dealii::Manifold<3> &);
template bool has_curved_manifold(const dealii::Triangulation<2> &);
template bool has_curved_manifold(const dealii::Triangulation<3> &);
template class CurvedParts<2>;
template class CurvedParts<3>;
} // namespace hypercircle::internal
