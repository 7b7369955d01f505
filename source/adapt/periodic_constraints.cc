#include "adapt/constraint_lines.h"
#include "core/disjoint_sets.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/mapping_q1.h>

#include <optional>

namespace hypercircle::internal
{
namespace
{
/// A node on a periodic face has several images. They all take their value from one cell: the
/// coarsest at any of them, and among equals that at the lowest image.
template <int dim>
class PeriodicImages
{
public:
  explicit PeriodicImages(const dealii::DoFHandler<dim> &dof_handler)
      : dof_handler(dof_handler), images(dof_handler.get_triangulation().n_vertices())
  {
    for (const auto &cell : dof_handler.active_cell_iterators())
      for (const unsigned face : cell->face_indices())
        if (!cell->is_artificial() && cell->has_periodic_neighbor(face))
          join_vertices(cell, face);
    for (const auto &cell : dof_handler.active_cell_iterators())
      for (const unsigned v : cell->vertex_indices())
        if (!cell->is_artificial() && is_periodic.count(cell->vertex_index(v)) > 0)
          corners[images.find_set(cell->vertex_index(v))].emplace_back(cell, cell->vertex(v));

    for (unsigned i = 0; i < dof_handler.get_fe().n_dofs_per_cell(); ++i)
      if (is_continuous(i))
      {
        const double x = dof_handler.get_fe().unit_support_point(i)[0];
        coordinates.insert({x, x / 2., (x + 1.) / 2., 2. * x, 2. * x - 1.});
      }
  }

  /// Adds lines for the owned DoFs that have none.
  void constrain(Lines &lines)
  {
    std::vector<DoF> indices(dof_handler.get_fe().n_dofs_per_cell());
    std::set<DoF> done;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (const std::vector<Candidate> list =
              cell->is_locally_owned() ? candidates(cell) : std::vector<Candidate>();
          !list.empty())
      {
        cell->get_dof_indices(indices);
        for (unsigned i = 0; i < indices.size(); ++i)
          if (is_continuous(i) && dof_handler.locally_owned_dofs().is_element(indices[i]) &&
              lines.count(indices[i]) == 0 && done.insert(indices[i]).second)
            constrain_node(indices[i], component_of(i),
                           position(cell, cell->get_fe().unit_support_point(i)), list, lines);
      }
  }

private:
  using Iterator = typename dealii::DoFHandler<dim>::cell_iterator;

  struct Candidate
  {
    Iterator cell;
    dealii::Tensor<1, dim> shift; ///< From the node to its image.
    int image;                    ///< Orders the shifts, and is zero for none.
  };

  void join_vertices(const Iterator &cell, const unsigned face)
  {
    const Iterator neighbor = cell->periodic_neighbor(face);
    const auto own = (neighbor->level() < cell->level() ? cell->parent() : cell)->face(face);
    const auto other = neighbor->face(cell->periodic_neighbor_face_no(face));
    for (const unsigned i : own->vertex_indices())
      for (const unsigned j : other->vertex_indices())
        if ((own->vertex(i) - own->center() - (other->vertex(j) - other->center())).norm() <
            1e-3 * own->diameter())
        {
          images.union_set(own->vertex_index(i), other->vertex_index(j));
          is_periodic.insert({own->vertex_index(i), other->vertex_index(j)});
        }
  }

  /// The cells at the images of a cell's vertices, best first.
  std::vector<Candidate> candidates(const Iterator &cell)
  {
    std::vector<Candidate> list;
    for (const unsigned v : cell->vertex_indices())
      if (is_periodic.count(cell->vertex_index(v)) > 0)
        for (const auto &[other, corner] : corners[images.find_set(cell->vertex_index(v))])
        {
          Candidate candidate{other, corner - cell->vertex(v), 0};
          for (unsigned d = 0; d < dim; ++d)
            candidate.image =
                3 * candidate.image +
                (std::abs(candidate.shift[d]) < 1e-3 * cell->minimum_vertex_distance() ? 0
                 : candidate.shift[d] > 0.                                             ? 1
                                                                                       : -1);
          list.push_back(candidate);
        }
    std::sort(list.begin(), list.end(),
              [](const Candidate &a, const Candidate &b) {
                return std::pair(a.cell->level(), a.image) < std::pair(b.cell->level(), b.image);
              });
    return list;
  }

  static dealii::Tensor<2, dim> simplex_jacobian(const Iterator &cell)
  {
    dealii::Tensor<2, dim> edges;
    for (unsigned d = 0; d < dim; ++d)
      edges[d] = cell->vertex(d + 1) - cell->vertex(0);
    return transpose(edges);
  }

  dealii::Point<dim> position(const Iterator &cell, const dealii::Point<dim> &unit) const
  {
    return is_simplex ? cell->vertex(0) + simplex_jacobian(cell) * unit
                      : mapping.transform_unit_to_real_cell(cell, unit);
  }

  /// Where a point lies in a cell, if it is a node of that cell, of a child or of the parent.
  std::optional<dealii::Point<dim>> locate(const Iterator &cell, const dealii::Point<dim> &x) const
  {
    constexpr double tolerance = 1e-4;
    if (!cell->bounding_box().point_inside(x, tolerance))
      return std::nullopt;
    dealii::Point<dim> unit;
    if (is_simplex)
      unit += invert(simplex_jacobian(cell)) * (x - cell->vertex(0));
    else
      mapping.transform_points_real_to_unit_cell(cell,
                                                 dealii::ArrayView<const dealii::Point<dim>>(&x, 1),
                                                 dealii::ArrayView<dealii::Point<dim>>(&unit, 1));
    for (unsigned d = 0; d < dim; ++d)
    {
      const auto nearest = coordinates.lower_bound(unit[d] - tolerance);
      if (nearest == coordinates.end() || *nearest > unit[d] + tolerance || *nearest < 0. ||
          *nearest > 1.)
        return std::nullopt;
      unit[d] = *nearest;
    }
    if (!cell->reference_cell().contains_point(unit, tolerance))
      return std::nullopt;
    return unit;
  }

  /// A discontinuous component, such as a pressure, is not joined.
  bool is_continuous(const unsigned i) const
  {
    const dealii::FiniteElement<dim> &fe = dof_handler.get_fe();
    return fe.base_element(fe.system_to_base_index(i).first.first).n_dofs_per_face(0) > 0;
  }

  unsigned component_of(const unsigned i) const
  {
    return dof_handler.get_fe().system_to_component_index(i).first;
  }

  void constrain_node(const DoF index, const unsigned component, const dealii::Point<dim> &x,
                      const std::vector<Candidate> &list, Lines &lines) const
  {
    for (const Candidate &candidate : list)
      if (const auto unit = locate(candidate.cell, x + candidate.shift))
      {
        if (candidate.image == 0)
          return;
        std::vector<DoF> masters(dof_handler.get_fe().n_dofs_per_cell());
        candidate.cell->get_dof_indices(masters);
        for (unsigned j = 0; j < masters.size(); ++j)
          if (const double weight = dof_handler.get_fe().shape_value(j, *unit);
              component_of(j) == component && std::abs(weight) > 1e-13)
            lines[index].emplace_back(masters[j], weight);
        return;
      }
  }

  const dealii::DoFHandler<dim> &dof_handler;
  const bool is_simplex = dof_handler.get_fe().reference_cell().is_simplex();
  const dealii::MappingQ<dim> mapping{1};
  DisjointSets images;
  std::set<unsigned> is_periodic;
  std::map<std::size_t, std::vector<std::pair<Iterator, dealii::Point<dim>>>> corners;
  std::set<double> coordinates;
};

} // namespace

template <int dim>
void constrain_periodic_faces(const dealii::DoFHandler<dim> &dof_handler, Lines &lines)
{
  PeriodicImages<dim>(dof_handler).constrain(lines);
}

template void constrain_periodic_faces(const dealii::DoFHandler<2> &, Lines &);
template void constrain_periodic_faces(const dealii::DoFHandler<3> &, Lines &);
} // namespace hypercircle::internal
