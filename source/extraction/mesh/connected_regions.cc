#include "extraction/mesh/mesh_reader.h"

#include "core/disjoint_sets.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::internal
{
namespace
{
/// Every rank has the coarse mesh, so this takes no communication.
template <int dim>
std::size_t number_by_coarse_cells(const dealii::Triangulation<dim> &triangulation, Mesh &mesh)
{
  const Indices regions = coarse_regions(triangulation);
  const unsigned n_regions = *std::max_element(regions.begin(), regions.end()) + 1;
  if (n_regions == 1)
    return 1;
  unsigned c = 0;
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned())
      mesh.cells[c++].region = regions[ancestor<dim>(cell)->index()];
  return n_regions;
}

/// For each owned cell, the least id of the cells that faces connect it with. That spreads from
/// rank to rank.
std::vector<GlobalId> least_connected_ids(const Mesh &mesh, const bool across_periodic_faces)
{
  DisjointSets sets(mesh.n_cells());
  std::vector<GlobalId> labels(mesh.n_owned);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
  {
    labels[cell] = mesh.cells[cell].id;
    for (const Link &link : mesh.links_of(cell))
      if (!link.at_boundary() && (across_periodic_faces || !link.periodic))
        sets.union_set(cell, link.neighbor);
  }
  for (bool changed = true; mesh.ranks.any(changed);)
  {
    mesh.import(labels);
    std::vector<GlobalId> least(mesh.n_cells(), std::numeric_limits<GlobalId>::max());
    for (unsigned cell = 0; cell < mesh.n_cells(); ++cell)
      least[sets.find_set(cell)] = std::min(least[sets.find_set(cell)], labels[cell]);
    changed = false;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      changed =
          std::exchange(labels[cell], least[sets.find_set(cell)]) != least[sets.find_set(cell)] ||
          changed;
  }
  return labels;
}

std::size_t number_by_links(Mesh &mesh)
{
  const std::vector<GlobalId> labels = least_connected_ids(mesh, true);
  std::vector<GlobalId> names;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    if (labels[cell] == mesh.cells[cell].id)
      names.push_back(labels[cell]);
  names = mesh.ranks.gather(names);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    mesh.cells[cell].region =
        std::lower_bound(names.begin(), names.end(), labels[cell]) - names.begin();
  return names.size();
}
} // namespace

bool is_joined_by_periodic_faces(const Mesh &mesh)
{
  if (!mesh.has_periodic_faces)
    return false;
  const std::vector<GlobalId> labels = least_connected_ids(mesh, false);
  return mesh.sum([&](const unsigned k) { return labels[k] == mesh.cells[k].id ? 1. : 0.; }) >
         mesh.n_regions;
}

template <int dim>
Indices coarse_regions(const dealii::Triangulation<dim> &triangulation)
{
  DisjointSets sets(triangulation.n_cells(0));
  for (const auto &cell : triangulation.cell_iterators_on_level(0))
    for (const unsigned face : cell->face_indices())
      if (!cell->at_boundary(face) || cell->has_periodic_neighbor(face))
        sets.union_set(cell->index(), cell->neighbor_or_periodic_neighbor(face)->index());
  std::map<std::size_t, unsigned> numbers;
  Indices regions(triangulation.n_cells(0));
  for (unsigned i = 0; i < regions.size(); ++i)
    regions[i] = numbers.try_emplace(sets.find_set(i), numbers.size()).first->second;
  return regions;
}

template <int dim>
void find_regions(const dealii::Triangulation<dim> &triangulation, Mesh &mesh)
{
  mesh.n_regions = mesh.has_fe_nothing || is_fully_distributed(triangulation)
                       ? number_by_links(mesh)
                       : number_by_coarse_cells(triangulation, mesh);
}

template Indices coarse_regions(const dealii::Triangulation<2> &);
template Indices coarse_regions(const dealii::Triangulation<3> &);
template void find_regions(const dealii::Triangulation<2> &, Mesh &);
template void find_regions(const dealii::Triangulation<3> &, Mesh &);
} // namespace hypercircle::internal
