#include "patch/point_values.h"

#include "core/refusal.h"

namespace hypercircle::internal
{
PointTable::PointTable(const unsigned dim, const Basis &basis,
                       const std::vector<Coordinates> &points)
{
  const Basis constant = Basis::legendre(0);
  for (unsigned d = 0; d < 3; ++d)
  {
    std::vector<double> line;
    line.reserve(points.size());
    for (const Coordinates &point : points)
      line.push_back(point[d]);
    const Basis &factor = d < dim ? basis : constant;
    all[d] = factor.size();
    values[d] = factor.values(line);
    derivatives[d] = factor.derivatives(line);
  }
}

double PointTable::evaluate(const unsigned q, const double *coefficients,
                            const unsigned derivative) const
{
  return evaluate(q, coefficients, derivative, all);
}

double PointTable::evaluate(const unsigned q, const double *coefficients, const unsigned derivative,
                            const MultiIndex &sizes) const
{
  const auto factor = [&](const unsigned d, const unsigned i)
  { return (d == derivative ? derivatives : values)[d](q, i); };
  double sum = 0.;
  for (unsigned k = 0; k < std::min(sizes[2], all[2]); ++k)
    for (unsigned j = 0; j < sizes[1]; ++j)
      for (unsigned i = 0; i < sizes[0]; ++i)
        sum += *coefficients++ * factor(0, i) * factor(1, j) * factor(2, k);
  return sum;
}

void CellPoints::locate(const Mesh &mesh, const unsigned active_cell_index)
{
  const Indices &owned = mesh.active_cell_indices;
  cell = std::lower_bound(owned.begin(), owned.end(), active_cell_index) - owned.begin();
  if (cell == owned.size() || owned[cell] != active_cell_index)
    refuse("A reconstructed field is known on locally owned cells only, and the cell with the "
           "active index " +
           std::to_string(active_cell_index) + " is not one.");

  const PointTable table(mesh.dim, mesh.geometry_basis, points);
  const std::size_t n = mesh.geometry.width() / mesh.dim;
  jacobians.resize(points.size());
  inverses.resize(points.size());
  for (unsigned q = 0; q < points.size(); ++q)
  {
    for (unsigned i = 0; i < mesh.dim; ++i)
      for (unsigned j = 0; j < mesh.dim; ++j)
        jacobians[q][i][j] = table.evaluate(q, mesh.geometry[cell] + i * n, j);
    determinants.push_back(invert(mesh.dim, jacobians[q], inverses[q]));
  }
}
} // namespace hypercircle::internal
