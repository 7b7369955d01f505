#include "driver/solvers/discretization/bodies.h"

#include "core/compatibility.h"
#include "driver/extent.h"
#include "extraction/mesh/mesh_reader.h"
#include "extraction/to_quadrature.h"

#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <sstream>

namespace hypercircle::models
{
namespace
{
/// For each coarse cell that this rank has, a label that its body has on all ranks: the least of
/// the @p numbers of that body's cells.
template <int dim>
std::vector<unsigned> label_bodies(const internal::Communicator &ranks,
                                   const dealii::Triangulation<dim> &triangulation,
                                   std::vector<unsigned> numbers)
{
  const internal::Indices regions = internal::coarse_regions(triangulation);
  std::vector<unsigned> least(*std::max_element(regions.begin(), regions.end()) + 1,
                              dealii::numbers::invalid_unsigned_int);
  for (std::size_t i = 0; i < regions.size(); ++i)
    least[regions[i]] = std::min(least[regions[i]], numbers[i]);
  const auto label = [&](const typename Bodies<dim>::Iterator &cell) -> unsigned &
  { return least[regions[internal::ancestor<dim>(cell)->index()]]; };
  // Where a rank lacks some coarse cells, the labels spread through the ghost cells.
  for (bool changed = internal::is_fully_distributed(triangulation);
       ranks.any(std::exchange(changed, false));)
    dealii::GridTools::exchange_cell_data_to_ghosts<unsigned>(
        triangulation, [&](const auto &cell) { return label(cell); },
        [&](const auto &cell, const unsigned other)
        {
          changed = changed || other < label(cell);
          label(cell) = std::min(label(cell), other);
        });
  for (std::size_t i = 0; i < regions.size(); ++i)
    numbers[i] = least[regions[i]];
  return numbers;
}
} // namespace

template <int dim>
std::vector<typename dealii::Triangulation<dim>::cell_iterator>
own_coarse_cells(const dealii::Triangulation<dim> &triangulation)
{
  std::vector<typename dealii::Triangulation<dim>::cell_iterator> cells;
  for (const auto &cell : triangulation.cell_iterators_on_level(0))
  {
    auto first = cell;
    while (first->has_children())
      first = first->child(0);
    if (first->is_locally_owned())
      cells.push_back(cell);
  }
  return cells;
}

template <int dim>
Bodies<dim>::Bodies(const dealii::Triangulation<dim> &triangulation)
{
  const internal::Communicator ranks(internal::communicator_of(triangulation));
  const bool has_all_cells = !internal::is_fully_distributed(triangulation);
  std::vector<unsigned> numbers;
  for (const auto &cell : triangulation.cell_iterators_on_level(0))
    numbers.push_back(has_all_cells ? cell->index() : cell->id().get_coarse_cell_id());
  of_coarse_cell = label_bodies(ranks, triangulation, numbers);

  // What this rank has of each body. The centre is that of the cell with the least number.
  struct Share
  {
    unsigned label, least_number;
    internal::Coordinates centre;
    internal::Extent extent;
  };
  std::vector<Share> shares;
  std::map<unsigned, std::size_t> share_of;
  std::set<std::array<unsigned, 2>> ids;
  for (const Iterator &cell : own_coarse_cells(triangulation))
  {
    const unsigned label = of_coarse_cell[cell->index()];
    const auto [entry, is_new] = share_of.try_emplace(label, shares.size());
    if (is_new)
      shares.push_back(
          {label, numbers[cell->index()], internal::to_coordinates(cell->center()), {}});
    for (const unsigned i : cell->vertex_indices())
      shares[entry->second].extent.add(internal::to_coordinates(cell->vertex(i)));
    for (const unsigned face : cell->face_indices())
      if (cell->at_boundary(face) && !cell->has_periodic_neighbor(face))
        ids.insert({label, cell->face(face)->boundary_id()});
  }

  shares = ranks.gather(shares);
  std::sort(shares.begin(), shares.end(),
            [](const Share &a, const Share &b) { return a.least_number < b.least_number; });
  std::map<unsigned, unsigned> body_of;
  for (const Share &share : shares)
  {
    const dealii::BoundingBox<dim> box = share.extent.template box<dim>();
    if (const auto [entry, is_new] = body_of.try_emplace(share.label, boxes.size()); !is_new)
      boxes[entry->second].merge_with(box);
    else
    {
      boxes.push_back(box);
      inner_points.push_back(internal::to_point<dim>(share.centre));
    }
  }
  for (unsigned &label : of_coarse_cell)
    label = body_of[label];
  for (const auto &[label, id] : ranks.gather(std::vector(ids.begin(), ids.end())))
    boundaries.push_back({body_of[label], id});
}

template <int dim>
unsigned Bodies<dim>::of(const Iterator &cell) const
{
  return size() == 1 ? 0 : of_coarse_cell[internal::ancestor<dim>(cell)->index()];
}

template <int dim>
std::vector<bool> Bodies<dim>::have_face(const std::function<bool(unsigned)> &wanted) const
{
  std::vector<bool> result(size());
  for (const auto &[body, id] : boundaries)
    result[body] = result[body] || wanted(id);
  return result;
}

template <int dim>
std::string Bodies<dim>::about(const unsigned body, const std::string &message) const
{
  if (size() == 1)
    return message;
  std::ostringstream text;
  text << "The part of the mesh that holds the point (";
  for (unsigned d = 0; d < dim; ++d)
    text << (d == 0 ? "" : ", ") << inner_points[body][d];
  text << ") shares no face with the rest. " << message;
  return text.str();
}

template std::vector<dealii::Triangulation<2>::cell_iterator>
own_coarse_cells(const dealii::Triangulation<2> &);
template std::vector<dealii::Triangulation<3>::cell_iterator>
own_coarse_cells(const dealii::Triangulation<3> &);
template class Bodies<2>;
template class Bodies<3>;
} // namespace hypercircle::models
