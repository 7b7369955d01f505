#ifndef HYPERCIRCLE_PATCH_POINT_VALUES_H
#define HYPERCIRCLE_PATCH_POINT_VALUES_H

#include "patch/mesh.h"

namespace hypercircle::internal
{
/// A tensor product basis at scattered points of the reference cell.
class PointTable
{
public:
  static constexpr unsigned no_derivative = 3;

  PointTable(unsigned dim, const Basis &basis, const std::vector<Coordinates> &points);

  /// The value at point q, or a derivative there, of the function with these coefficients.
  double evaluate(unsigned q, const double *coefficients,
                  unsigned derivative = no_derivative) const;

  /// The same with only the first sizes[d] functions in direction d.
  double evaluate(unsigned q, const double *coefficients, unsigned derivative,
                  const MultiIndex &sizes) const;

private:
  MultiIndex all{};
  std::array<Matrix, 3> values, derivatives;
};

/// One cell at the points at which a user asks for a reconstructed field.
struct CellPoints
{
  /// Refuses a cell that is not owned.
  template <typename Point>
  CellPoints(const Mesh &mesh, const unsigned active_cell_index,
             const std::vector<Point> &unit_points)
      : points(unit_points.size())
  {
    for (unsigned q = 0; q < points.size(); ++q)
      for (unsigned d = 0; d < mesh.dim; ++d)
        points[q][d] = unit_points[q][d];
    locate(mesh, active_cell_index);
  }

  unsigned cell = 0;
  std::vector<Coordinates> points;
  std::vector<SmallMatrix<double>> jacobians, inverses;
  std::vector<double> determinants;

private:
  void locate(const Mesh &mesh, unsigned active_cell_index);
};
} // namespace hypercircle::internal

#endif
