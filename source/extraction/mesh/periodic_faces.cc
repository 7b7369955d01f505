#include "extraction/mesh/periodic_faces.h"

#include "core/refusal.h"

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

template <int dim>
void check_periodic_simplices(const Communicator &ranks,
                              const dealii::Triangulation<dim> &triangulation)
{
  if (triangulation.all_reference_cells_are_hyper_cube() ||
      !ranks.any(!triangulation.get_periodic_face_map().empty()))
    return;
  std::size_t n_known = 0;
  for (const auto &cell : triangulation.active_cell_iterators())
    n_known += cell->is_artificial() ? 0 : 1;
  if (ranks.any(n_known != triangulation.n_global_active_cells() || triangulation.n_levels() > 1 ||
                has_rotated_faces(triangulation)))
    refuse("Periodic faces of triangles and tetrahedra must be translates, in a triangulation with "
           "one level and without artificial cells.");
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
