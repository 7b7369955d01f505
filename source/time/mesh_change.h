#ifndef HYPERCIRCLE_TIME_MESH_CHANGE_H
#define HYPERCIRCLE_TIME_MESH_CHANGE_H

#include "time/heat_mesh.h"

#include <deal.II/grid/tria.h>

namespace hypercircle::internal
{
/// The id of a cell's coarse cell, and then the numbers of the children that lead to the cell.
using Lineage = std::vector<std::uint64_t>;

/// The lineages of the owned cells.
template <int dim>
std::vector<Lineage> lineages_of(const dealii::Triangulation<dim> &triangulation, const Mesh &mesh);

/// A field on one of the meshes that a triangulation has had.
struct FieldOnMesh
{
  const Mesh &mesh;
  const std::vector<Lineage> &lineages;
  const FEField &field;
};

/// How a field differs from one on an earlier mesh.
struct FieldChange
{
  /// Collective. The ranks may share the two meshes in different ways.
  FieldChange(const FieldOnMesh &before, const FieldOnMesh &after);

  std::vector<double> sizes; ///< The norm of the difference on each owned reference cell.
  std::string failure;       ///< Why the cells of the two meshes do not fit each other, or empty.
};
} // namespace hypercircle::internal

#endif
