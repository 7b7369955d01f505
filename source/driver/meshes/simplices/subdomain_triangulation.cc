#include "driver/meshes/simplices/subdomain_triangulation.h"

#include "core/compatibility.h"
#include "driver/meshes/simplices/simplex_conversion.h"

#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>

#include <boost/serialization/array.hpp>

namespace hypercircle::internal
{
namespace
{
/// deal.II would give a rank without cells an artificial cube, and take the mesh for a mixed one.
template <int dim>
void add_artificial_cell(const dealii::Triangulation<dim> &coarse, Subdomain &subdomain)
{
  SimplexMesh::Cell &cell = subdomain.cells.emplace_back();
  cell.material = coarse.begin()->material_id();
  for (unsigned i = 0; i <= dim; ++i)
  {
    cell.vertices[i] = i;
    subdomain.vertices.push_back(CellKind{dim, true}.corner(i));
  }
  subdomain.cell_numbers.push_back(0);
  subdomain.owners.push_back(dealii::numbers::artificial_subdomain_id);
}

/// The description has all coarse cells, but names only one of them as owned, since deal.II cannot
/// create a triangulation without any. Collective.
template <int dim>
dealii::TriangulationDescription::Description<dim, dim> describe(const Subdomain &subdomain,
                                                                 const unsigned rank)
{
  dealii::TriangulationDescription::Description<dim, dim> description{};
  description.comm = MPI_COMM_WORLD;
  collectively(
      MPI_COMM_WORLD,
      [&] { list_cells(subdomain, description.coarse_cell_vertices, description.coarse_cells); });
  description.coarse_cell_index_to_coarse_cell_id.assign(subdomain.cell_numbers.begin(),
                                                         subdomain.cell_numbers.end());
  const Indices &owners = subdomain.owners;
  if (const auto own = std::find(owners.begin(), owners.end(), rank); own != owners.end())
  {
    auto &cell = description.cell_infos.emplace_back().emplace_back();
    cell.id = dealii::CellId(subdomain.cell_numbers[own - owners.begin()], {}).to_binary<dim>();
    cell.subdomain_id = rank;
    cell.manifold_line_ids.fill(dealii::numbers::flat_manifold_id);
    cell.manifold_quad_ids.fill(dealii::numbers::flat_manifold_id);
  }
  return description;
}
} // namespace

// The base class refuses to refine, and its update_number_cache() is private.
// NOLINTBEGIN(bugprone-parent-virtual-call)
template <int dim>
SubdomainTriangulation<dim>::SubdomainTriangulation(Subdomain subdomain,
                                                    const dealii::Triangulation<dim> &manifolds,
                                                    const unsigned n_levels)
    : dealii::parallel::fullydistributed::Triangulation<dim>(MPI_COMM_WORLD)
{
  const std::size_t n_owned =
      std::count(subdomain.owners.begin(), subdomain.owners.end(), this->locally_owned_subdomain());
  if (subdomain.cells.empty())
    add_artificial_cell(manifolds, subdomain);
  this->create_triangulation(describe<dim>(subdomain, this->locally_owned_subdomain()));
  for (const auto &cell : this->active_cell_iterators())
  {
    cell->set_subdomain_id(subdomain.owners[cell->index()]);
    cell->set_material_id(subdomain.cells[cell->index()].material);
    cell->set_manifold_id(subdomain.cells[cell->index()].manifold);
  }
  set_ids(subdomain, manifolds, *this);
  collectively(MPI_COMM_WORLD,
               [&]
               {
                 for (unsigned level = 0; level < n_levels; ++level)
                 {
                   // A checkpoint names these cells by their child numbers.
                   for (const auto &cell : this->active_cell_iterators())
                     set_portable_refine_flag(cell);
                   dealii::Triangulation<dim>::execute_coarsening_and_refinement();
                 }
               });
  curve_inner_edges(*this);
  add_periodicity(subdomain.joined_faces, *this);
  dealii::parallel::TriangulationBase<dim>::update_number_cache();
  this->number_cache.number_of_global_coarse_cells =
      dealii::Utilities::MPI::sum(n_owned, MPI_COMM_WORLD);
  curve_ghost_edges();
}

template <int dim>
bool SubdomainTriangulation<dim>::prepare_coarsening_and_refinement()
{
  return dealii::Triangulation<dim>::prepare_coarsening_and_refinement();
}
// NOLINTEND(bugprone-parent-virtual-call)

template <int dim>
void SubdomainTriangulation<dim>::curve_ghost_edges()
{
  using Ids = std::array<dealii::types::manifold_id, 6>;
  dealii::GridTools::exchange_cell_data_to_ghosts<Ids, dealii::Triangulation<dim>>(
      *this,
      [](const auto &cell)
      {
        Ids ids{};
        for (const unsigned i : cell->line_indices())
          ids[i] = cell->line(i)->manifold_id();
        return ids;
      },
      [](const auto &cell, const Ids &ids)
      {
        for (const unsigned i : cell->line_indices())
          cell->line(i)->set_manifold_id(ids[i]);
      });
}

template class SubdomainTriangulation<2>;
template class SubdomainTriangulation<3>;
} // namespace hypercircle::internal
