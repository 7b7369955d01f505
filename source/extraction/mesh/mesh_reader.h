#ifndef HYPERCIRCLE_EXTRACTION_MESH_MESH_READER_H
#define HYPERCIRCLE_EXTRACTION_MESH_MESH_READER_H

#include "extraction/fields/elements.h"

namespace hypercircle::internal
{
template <int dim>
bool is_fully_distributed(const dealii::Triangulation<dim> &triangulation);

/// The ancestor of a cell on a level, or the cell itself if it is no finer.
template <int dim>
typename dealii::Triangulation<dim>::cell_iterator
ancestor(typename dealii::Triangulation<dim>::cell_iterator cell, const int level = 0)
{
  while (cell->level() > level)
    cell = cell->parent();
  return cell;
}

/// Refuses triangulations that no estimator takes. Collective.
template <int dim>
void check_triangulation(const Elements<dim> &elements);

/// Whether the active cells are on several levels. Collective.
template <int dim>
bool levels_differ(const Elements<dim> &elements);

/// Records that only name the owned cells, as is enough on a curve or a surface.
template <int dim>
Mesh list_cells(const Elements<dim, dim + 1> &elements);

/// The records of the owned cells and of their face neighbours. Collective.
template <int dim>
Mesh extract_mesh(const Elements<dim> &elements, bool with_boundary_edges = false);

/// For the records of the same cells and vertices: whether the mapping gives them the same shapes.
/// Collective.
template <int dim>
bool maps_as_recorded(const Solution<dim> &solution, const Mesh &mesh);

/// For each coarse cell, the number of the region that faces and periodic faces connect it with.
template <int dim>
Indices coarse_regions(const dealii::Triangulation<dim> &triangulation);

/// Numbers the regions that faces connect. The mesh must have its face neighbours. Collective.
template <int dim>
void find_regions(const dealii::Triangulation<dim> &triangulation, Mesh &mesh);

/// Whether some region would fall apart without its periodic faces. Collective.
bool is_joined_by_periodic_faces(const Mesh &mesh);
} // namespace hypercircle::internal

#endif
