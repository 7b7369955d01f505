#include "integration/points/point_values.h"

#include "core/refusal.h"

namespace hypercircle::internal
{
Matrix CellPoints::evaluate(const Space &space, const double *coefficients,
                            const unsigned derivative, const unsigned n_functions) const
{
  Matrix columns(space.size(), n_functions);
  columns.add({coefficients, space.size(), n_functions, 1, space.size()});
  return space.values(rule, derivative).factors[0] * columns;
}

void CellPoints::locate(const Mesh &mesh, const unsigned active_cell_index)
{
  const Indices &owned = mesh.active_cell_indices;
  cell = std::lower_bound(owned.begin(), owned.end(), active_cell_index) - owned.begin();
  if (cell == owned.size() || owned[cell] != active_cell_index)
    refuse("A reconstructed field is known on locally owned cells with an element only, and the "
           "cell with the "
           "active index " +
           std::to_string(active_cell_index) + " is not one.");

  jacobians.resize(rule.size());
  inverses.resize(rule.size());
  for (unsigned j = 0; j < mesh.dim(); ++j)
  {
    const Matrix tangents = evaluate(mesh.geometry_space, mesh.geometry[cell], j, mesh.dim());
    for (unsigned q = 0; q < rule.size(); ++q)
      for (unsigned i = 0; i < mesh.dim(); ++i)
        jacobians[q][i][j] = tangents(q, i);
  }
  for (unsigned q = 0; q < rule.size(); ++q)
    determinants.push_back(mesh.kind.volume() * invert(mesh.dim(), jacobians[q], inverses[q]));
}
} // namespace hypercircle::internal
