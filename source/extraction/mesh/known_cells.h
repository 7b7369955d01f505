#ifndef HYPERCIRCLE_EXTRACTION_MESH_KNOWN_CELLS_H
#define HYPERCIRCLE_EXTRACTION_MESH_KNOWN_CELLS_H

#include "core/parallel/threads.h"
#include "core/refusal.h"
#include "extraction/mesh/mesh_reader.h"

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::internal
{
/// The indices of the vertices of a cell.
using Vertices = std::array<unsigned, 8>;

[[noreturn]] inline void refuse_partly_nothing()
{
  refuse("Of the finer cells along a face or an edge of the domain's cells, some are FE_Nothing "
         "and some are not. Refine the coarser cell too.");
}

[[noreturn]] inline void refuse_imbalance()
{
  refuse("Cells that share a face or an edge differ by more than one level. Create the "
         "triangulation with limit_level_difference_at_vertices.");
}

/// The active cells of the domain that this rank knows, with their ids, owners and vertices.
template <int dim>
class KnownCells
{
public:
  using Iterator = typename dealii::Triangulation<dim>::cell_iterator;

  /// Starts the records of the owned cells.
  KnownCells(const Elements<dim> &elements, Mesh &mesh)
      : triangulation(elements.solution.dof_handler.get_triangulation()), mesh(mesh),
        elements(elements)
  {
    number_cells();
    list_cells();
  }

  const auto &element(const Iterator &cell) const
  {
    return *elements.on(cell->active_cell_index());
  }

  Vertices vertices_of(const Iterator &cell) const
  {
    Vertices result{};
    for (unsigned i = 0; i < n_corners; ++i)
      result[i] = cell->vertex_index(i);
    return result;
  }

  const Vertices &active_vertices(const Iterator &cell) const
  {
    return vertices[cell->active_cell_index()];
  }

  static unsigned shared_corner(const Iterator &cell)
  {
    unsigned i = 0;
    while (cell->level() > 0 && cell->parent()->child(i) != cell)
      ++i;
    return i;
  }

  bool is_known(const Iterator &cell) const { return knows_all || !cell->is_artificial(); }

  /// For an active cell that is known, like the next.
  GlobalId id_of(const Iterator &cell) const { return ids[cell->active_cell_index()]; }

  unsigned owner_of(const Iterator &cell) const
  {
    return mesh.ranks.size() == 1 ? 0
           : knows_all            ? owners[cell->active_cell_index()]
                                  : cell->subdomain_id();
  }

  const dealii::Triangulation<dim> &triangulation;
  Mesh &mesh;
  const CellKind kind = mesh.kind;
  const unsigned n_corners = kind.n_corners();
  const bool knows_all = kind.is_simplex && !is_fully_distributed(triangulation);
  ZeroedVector<Iterator> known;    ///< The owned cells, then the ghosts or all other simplices.
  ZeroedVector<Vertices> vertices; ///< By the index of the active cell.

private:
  /// A hanging vertex of a triangle can depend on vertices far beyond the ghost layer. A rank
  /// that holds all of a simplex mesh numbers all cells itself.
  void number_cells()
  {
    if (!knows_all)
      return;
    const auto *shared =
        dynamic_cast<const dealii::parallel::shared::Triangulation<dim> *>(&triangulation);
    std::vector<GlobalId> next(mesh.ranks.size() + 1);
    for (const auto &cell : triangulation.active_cell_iterators())
      ++next[1 + owners.emplace_back(
                     shared == nullptr ? 0
                     : shared->with_artificial_cells()
                         ? shared->get_true_subdomain_ids_of_cells()[cell->active_cell_index()]
                         : cell->subdomain_id())];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (const unsigned owner : owners)
      ids.push_back(next[owner]++);
  }

  void list_cells()
  {
    known.reserve(triangulation.n_active_cells());
    for (const auto &cell : triangulation.cell_iterators())
      if (cell->has_children())
      {
        if (cell->n_children() != kind.n_children())
          refuse("Anisotropic refinement is not supported. Refine cells in all directions.");
      }
      else if (is_known(cell) && !element(cell).is_nothing())
        known.push_back(cell);
    // The owned cells first.
    mesh.n_owned =
        mesh.ranks.size() == 1
            ? known.size()
            : std::stable_partition(known.begin(), known.end(),
                                    [](const Iterator &cell) { return cell->is_locally_owned(); }) -
                  known.begin();
    mesh.n_active_cells = triangulation.n_active_cells();

    vertices.resize(mesh.n_active_cells);
    ids.resize(mesh.n_active_cells);
    mesh.cells.resize(mesh.n_owned);
    mesh.active_cell_indices.resize(mesh.n_owned);
    mesh.addresses.resize(mesh.n_owned);
    const auto work = [&](const std::size_t c)
    {
      const Iterator &cell = known[c];
      vertices[cell->active_cell_index()] = vertices_of(cell);
      if (!knows_all)
        ids[cell->active_cell_index()] = cell->global_active_cell_index();
      if (c >= mesh.n_owned)
        return;
      mesh.cells[c].id = id_of(cell);
      mesh.cells[c].material = cell->material_id();
      mesh.cells[c].degree = element(cell).degree;
      mesh.active_cell_indices[c] = cell->active_cell_index();
      mesh.addresses[c] = {cell->level(), cell->index()};
    };
    for_each_index(known.size(), 2048, work);
  }

  const Elements<dim> &elements;
  ZeroedVector<GlobalId> ids; ///< By the index of the active cell.
  Indices owners;             ///< Of all simplices.
};
} // namespace hypercircle::internal

#endif
