#ifndef HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_SIMPLEX_CONVERSION_H
#define HYPERCIRCLE_DRIVER_MESHES_SIMPLICES_SIMPLEX_CONVERSION_H

#include "driver/meshes/simplices/simplex_mesh.h"

#include <deal.II/grid/tria.h>

/// @file
/// Between deal.II's triangulations and SimplexMesh. Cells, boundary faces and interfaces keep
/// their manifolds.

namespace hypercircle::internal
{
enum class Cut
{
  diagonal, ///< From the lowest vertex: 2 triangles or 6 tetrahedra.
  crossed   ///< From the centres: 4 triangles or 24 tetrahedra.
};

/// The active cells of a conforming mesh. Quadrilaterals and hexahedra are cut.
template <int dim>
SimplexMesh to_simplices(const dealii::Triangulation<dim> &triangulation, Cut cut = Cut::diagonal);

/// Fills an empty triangulation, with the manifolds of another. It takes the next two steps.
template <int dim>
void to_triangulation(const SimplexMesh &mesh, const dealii::Triangulation<dim> &manifolds,
                      dealii::Triangulation<dim> &triangulation);

/// Makes the lists from which deal.II creates a triangulation. Refuses an inverted cell.
template <int dim>
void list_cells(const SimplexMesh &mesh, std::vector<dealii::Point<dim>> &vertices,
                std::vector<dealii::CellData<dim>> &cells);

/// Gives the faces and edges of that triangulation their ids, and gives it the manifolds of
/// another.
template <int dim>
void set_ids(const SimplexMesh &mesh, const dealii::Triangulation<dim> &manifolds,
             dealii::Triangulation<dim> &triangulation);

/// Joins periodic faces of a mesh in its triangulation.
template <int dim>
void add_periodicity(const std::vector<SimplexMesh::PeriodicFaces> &joined_faces,
                     dealii::Triangulation<dim> &triangulation);

/// Gives the inner edges the manifolds on which SimplexMesh would split them, and the inner faces
/// likewise.
template <int dim>
void curve_inner_edges(dealii::Triangulation<dim> &triangulation);

/// Splits edges in the middle, on the manifolds of this triangulation.
template <int dim>
SimplexMesh::Splitter split_on_manifolds(const dealii::Triangulation<dim> &manifolds);
} // namespace hypercircle::internal

#endif
