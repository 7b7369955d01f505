#include "extraction/mesh/periodic_faces.h"

#include "core/disjoint_sets.h"
#include "core/refusal.h"
#include "extraction/mesh/mesh_reader.h"

#include <deal.II/grid/grid_tools.h>

#include <numeric>

namespace hypercircle::internal
{
template <int dim>
std::optional<CornerMatch> match_by_translation(
    const typename dealii::Triangulation<dim>::cell_iterator &cell, const unsigned face,
    const typename dealii::Triangulation<dim>::cell_iterator &other, const unsigned other_face)
{
  const CellKind kind{dim, cell->reference_cell().is_simplex()};
  const unsigned n = kind.face().n_corners();
  const auto own = [&](const unsigned i) { return cell->vertex(kind.face_corner(face, i)); };
  const auto image = [&](const unsigned j)
  { return other->vertex(kind.face_corner(other_face, j)); };
  dealii::Tensor<1, dim> shift;
  for (unsigned i = 0; i < n; ++i)
    shift += (own(i) - image(i)) / n;

  CornerMatch match{};
  for (unsigned i = 0; i < n; ++i)
    while ((own(i) - image(match[i]) - shift).norm() >= 1e-3 * own(i).distance(own((i ^ 1U) % n)))
      if (++match[i] == n)
        return std::nullopt;

  // After half a turn the faces are translates too, but the cells lie on the same side.
  const auto orientation = [&](const dealii::Tensor<1, dim> &inward)
  {
    dealii::Tensor<2, dim> edges;
    for (unsigned d = 0; d < dim; ++d)
      edges[d] = d + 1 < dim ? own(1U << d) - own(0) : inward;
    return determinant(edges) > 0.;
  };
  const auto opposite = [&](const unsigned side, const unsigned i)
  { return kind.is_simplex ? kind.opposite_corner(side) : kind.face_corner(side ^ 1U, i); };
  if (orientation(cell->vertex(opposite(face, 0)) - own(0)) ==
      orientation(other->vertex(opposite(other_face, match[0])) - image(match[0])))
    return std::nullopt;
  return match;
}

template <int dim>
bool has_rotated_faces(const dealii::Triangulation<dim> &triangulation)
{
  const auto is_rotated = [](const auto &entry)
  {
    const auto &[cell, face] = entry.first;
    const auto &[other, other_face] = entry.second.first;
    return cell->level() == other->level() &&
           !match_by_translation<dim>(cell, face, other, other_face);
  };
  const auto &pairs = triangulation.get_periodic_face_map();
  return std::any_of(pairs.begin(), pairs.end(), is_rotated);
}

namespace
{
/// Whether a ghost cell has other neighbours than its owner knows of, at a vertex of an owned cell
/// or at a periodic image of one. Collective.
template <int dim>
bool lacks_periodic_ghosts(const dealii::Triangulation<dim> &triangulation)
{
  const CellKind kind{dim, true};
  DisjointSets images(triangulation.n_vertices());
  for (const auto &[own, other] : triangulation.get_periodic_face_map())
  {
    const auto &[cell, face] = own;
    const auto &[neighbor, other_face] = other.first;
    const CornerMatch match = match_by_translation<dim>(cell, face, neighbor, other_face).value();
    for (unsigned i = 0; i < dim; ++i)
      images.union_set(cell->vertex_index(kind.face_corner(face, i)),
                       neighbor->vertex_index(kind.face_corner(other_face, match[i])));
  }
  std::vector<bool> is_owned(triangulation.n_vertices());
  for (const auto &cell : triangulation.active_cell_iterators())
    for (unsigned i = 0; i <= dim && cell->is_locally_owned(); ++i)
      is_owned[images.find_set(cell->vertex_index(i))] = true;

  const auto open_faces = [](const auto &cell)
  {
    unsigned bits = 0;
    for (const unsigned face : cell->face_indices())
      bits |= (cell->at_boundary(face) && !cell->has_periodic_neighbor(face) ? 1U : 0U) << face;
    return bits;
  };
  bool lacks = false;
  dealii::GridTools::exchange_cell_data_to_ghosts<unsigned>(
      triangulation, open_faces,
      [&](const auto &cell, const unsigned of_owner)
      {
        for (const unsigned face : cell->face_indices())
          for (unsigned i = 0; i < dim && bit(open_faces(cell) ^ of_owner, face) == 1; ++i)
            lacks =
                lacks || is_owned[images.find_set(cell->vertex_index(kind.face_corner(face, i)))];
      });
  return lacks;
}
} // namespace

template <int dim>
void check_periodic_simplices(const Communicator &ranks,
                              const dealii::Triangulation<dim> &triangulation)
{
  if (triangulation.all_reference_cells_are_hyper_cube() ||
      !ranks.any(!triangulation.get_periodic_face_map().empty()))
    return;
  const auto lacks_cells = [&]
  {
    if (is_fully_distributed(triangulation))
      return lacks_periodic_ghosts(triangulation);
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_artificial())
        return true;
    return false;
  };
  if (ranks.any(triangulation.n_levels() > 1 || has_rotated_faces(triangulation)) ||
      ranks.any(lacks_cells()))
    refuse("Periodic faces of triangles and tetrahedra must be translates, in a triangulation with "
           "one level. It must have no artificial cells or, if it is fully distributed, have ghost "
           "cells at all periodic images of the owned vertices.");
}

template <int dim>
std::vector<unsigned> coinciding_vertices(const dealii::Triangulation<dim> &triangulation)
{
  std::map<unsigned, std::vector<unsigned>> groups;
  std::map<unsigned, unsigned> group_of;
  dealii::GridTools::collect_coinciding_vertices(triangulation, groups, group_of);
  std::vector<unsigned> result(triangulation.n_vertices());
  std::iota(result.begin(), result.end(), 0U);
  for (const auto &[vertex, group] : group_of)
    result[vertex] = group;
  return result;
}

template std::optional<CornerMatch>
match_by_translation<2>(const dealii::Triangulation<2>::cell_iterator &, unsigned,
                        const dealii::Triangulation<2>::cell_iterator &, unsigned);
template std::optional<CornerMatch>
match_by_translation<3>(const dealii::Triangulation<3>::cell_iterator &, unsigned,
                        const dealii::Triangulation<3>::cell_iterator &, unsigned);
template bool has_rotated_faces(const dealii::Triangulation<2> &);
template bool has_rotated_faces(const dealii::Triangulation<3> &);
template void check_periodic_simplices(const Communicator &, const dealii::Triangulation<2> &);
template void check_periodic_simplices(const Communicator &, const dealii::Triangulation<3> &);
template std::vector<unsigned> coinciding_vertices(const dealii::Triangulation<2> &);
template std::vector<unsigned> coinciding_vertices(const dealii::Triangulation<3> &);
} // namespace hypercircle::internal
