#include "models/continuity_constraints.h"

#include "core/communicator.h"
#include "core/compatibility.h"
#include "core/disjoint_sets.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/mapping_q1.h>

#include <optional>

namespace hypercircle::models
{
using namespace dealii;
namespace internal = hypercircle::internal;

namespace
{
using Index = types::global_dof_index;

/// The masters of each constrained DoF, with their weights.
using Lines = std::map<Index, std::vector<std::pair<Index, double>>>;

/// A node on a seam has several images. They all take their value from one cell: the coarsest at
/// any of them, and among equals that at the lowest image.
template <int dim>
class Seams
{
public:
  explicit Seams(const DoFHandler<dim> &dof_handler)
      : dof_handler(dof_handler), images(dof_handler.get_triangulation().n_vertices())
  {
    for (const auto &cell : dof_handler.active_cell_iterators())
      for (const unsigned face : cell->face_indices())
        if (!cell->is_artificial() && cell->has_periodic_neighbor(face))
          join_vertices(cell, face);
    for (const auto &cell : dof_handler.active_cell_iterators())
      for (const unsigned v : cell->vertex_indices())
        if (!cell->is_artificial() && on_seam.count(cell->vertex_index(v)) > 0)
          corners[images.find_set(cell->vertex_index(v))].emplace_back(cell, cell->vertex(v));

    for (const Point<dim> &node : dof_handler.get_fe().get_unit_support_points())
      coordinates.insert(
          {node[0], node[0] / 2., (node[0] + 1.) / 2., 2. * node[0], 2. * node[0] - 1.});
  }

  /// Adds lines for the owned DoFs that have none.
  void constrain(Lines &lines)
  {
    std::vector<Index> indices(dof_handler.get_fe().n_dofs_per_cell());
    std::set<Index> done;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (const std::vector<Candidate> list =
              cell->is_locally_owned() ? candidates(cell) : std::vector<Candidate>();
          !list.empty())
      {
        cell->get_dof_indices(indices);
        for (unsigned i = 0; i < indices.size(); ++i)
          if (dof_handler.locally_owned_dofs().is_element(indices[i]) &&
              lines.count(indices[i]) == 0 && done.insert(indices[i]).second)
            constrain_node(
                indices[i],
                mapping.transform_unit_to_real_cell(cell, cell->get_fe().unit_support_point(i)),
                list, lines);
      }
  }

private:
  using Iterator = typename DoFHandler<dim>::cell_iterator;

  struct Candidate
  {
    Iterator cell;
    Tensor<1, dim> shift; ///< From the node to its image.
    int image;            ///< Orders the shifts, and is zero for none.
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
          on_seam.insert({own->vertex_index(i), other->vertex_index(j)});
        }
  }

  /// The cells at the images of a cell's vertices, best first.
  std::vector<Candidate> candidates(const Iterator &cell)
  {
    std::vector<Candidate> list;
    for (const unsigned v : cell->vertex_indices())
      if (on_seam.count(cell->vertex_index(v)) > 0)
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

  /// Where a point lies in a cell, if it is a node of that cell, of a child or of the parent.
  std::optional<Point<dim>> locate(const Iterator &cell, const Point<dim> &x) const
  {
    constexpr double tolerance = 1e-4;
    if (!cell->bounding_box().point_inside(x, tolerance))
      return std::nullopt;
    Point<dim> unit;
    mapping.transform_points_real_to_unit_cell(cell, ArrayView<const Point<dim>>(&x, 1),
                                               ArrayView<Point<dim>>(&unit, 1));
    for (unsigned d = 0; d < dim; ++d)
    {
      const auto nearest = coordinates.lower_bound(unit[d] - tolerance);
      if (nearest == coordinates.end() || *nearest > unit[d] + tolerance || *nearest < 0. ||
          *nearest > 1.)
        return std::nullopt;
      unit[d] = *nearest;
    }
    return unit;
  }

  void constrain_node(const Index index, const Point<dim> &x, const std::vector<Candidate> &list,
                      Lines &lines) const
  {
    for (const Candidate &candidate : list)
      if (const auto unit = locate(candidate.cell, x + candidate.shift))
      {
        if (candidate.image == 0)
          return;
        std::vector<Index> masters(dof_handler.get_fe().n_dofs_per_cell());
        candidate.cell->get_dof_indices(masters);
        for (unsigned j = 0; j < masters.size(); ++j)
          if (const double weight = dof_handler.get_fe().shape_value(j, *unit);
              std::abs(weight) > 1e-13)
            lines[index].emplace_back(masters[j], weight);
        return;
      }
  }

  const DoFHandler<dim> &dof_handler;
  const MappingQ<dim> mapping{1};
  internal::DisjointSets images;
  std::set<unsigned> on_seam;
  std::map<std::size_t, std::vector<std::pair<Iterator, Point<dim>>>> corners;
  std::set<double> coordinates;
};

/// Adds the lines of other ranks' DoFs, from their owners. Returns the masters in those lines.
std::set<Index> fetch_lines(const internal::Communicator &ranks, const IndexSet &owned,
                            const IndexSet &wanted, Lines &lines)
{
  const auto owners = Utilities::MPI::compute_index_owner(owned, wanted, ranks.get());
  internal::Mail requests;
  auto owner = owners.begin();
  for (const Index index : wanted)
    requests[*owner++].write(index);

  internal::Mail answers;
  for (auto &[rank, message] : ranks.exchange(std::move(requests)))
    while (!message.at_end())
      if (const auto line = lines.find(message.read<Index>()); line != lines.end())
        for (const auto &[master, weight] : line->second)
        {
          answers[rank].write(std::array<Index, 2>{line->first, master});
          answers[rank].write(weight);
        }

  std::set<Index> masters;
  for (auto &[rank, message] : ranks.exchange(std::move(answers)))
    while (!message.at_end())
    {
      const auto [index, master] = message.read<std::array<Index, 2>>();
      lines[index].emplace_back(master, message.read<double>());
      masters.insert(master);
    }
  return masters;
}
} // namespace

template <int dim>
IndexSet make_continuity_constraints(const DoFHandler<dim> &dof_handler,
                                     AffineConstraints<double> &constraints)
{
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  IndexSet covered = DoFTools::extract_locally_relevant_dofs(dof_handler);
  internal::reinit_constraints(constraints, owned, covered);
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  const internal::Communicator ranks(internal::communicator_of(dof_handler.get_triangulation()));
  if (!ranks.any(!dof_handler.get_triangulation().get_periodic_face_map().empty()))
    return covered;

  Lines lines;
  for (const auto &line : constraints.get_lines())
    if (owned.is_element(line.index))
      lines[line.index].assign(line.entries.begin(), line.entries.end());
  Seams<dim>(dof_handler).constrain(lines);

  IndexSet wanted = covered;
  wanted.subtract_set(owned);
  while (ranks.any(wanted.n_elements() > 0))
  {
    const std::set<Index> masters = fetch_lines(ranks, owned, wanted, lines);
    wanted = IndexSet(owned.size());
    wanted.add_indices(masters.begin(), masters.end());
    wanted.subtract_set(covered);
    covered.add_indices(wanted);
  }

  internal::reinit_constraints(constraints, owned, covered);
  for (const auto &[index, entries] : lines)
  {
    constraints.add_line(index);
    constraints.add_entries(index, entries);
  }
  return covered;
}

template IndexSet make_continuity_constraints(const DoFHandler<2> &, AffineConstraints<double> &);
template IndexSet make_continuity_constraints(const DoFHandler<3> &, AffineConstraints<double> &);
} // namespace hypercircle::models
