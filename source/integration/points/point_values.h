#ifndef HYPERCIRCLE_INTEGRATION_POINTS_POINT_VALUES_H
#define HYPERCIRCLE_INTEGRATION_POINTS_POINT_VALUES_H

#include "extraction/to_quadrature.h"
#include "mesh/mesh.h"

namespace hypercircle::internal
{
/// One cell at the points at which a user asks for a reconstructed field.
struct CellPoints
{
  /// Refuses a cell that is not owned.
  template <int dim>
  CellPoints(const Mesh &mesh, const unsigned active_cell_index,
             const std::vector<dealii::Point<dim>> &unit_points)
      : rule(Rule::at(mesh.kind, to_coordinates(unit_points)))
  {
    locate(mesh, active_cell_index);
  }

  /// The values, or those of a derivative, of functions whose coefficients follow each other. There
  /// is a row for each point and a column for each function.
  Matrix evaluate(const Space &space, const double *coefficients,
                  unsigned derivative = no_derivative, unsigned n_functions = 1) const;

  Rule rule;
  unsigned cell = 0;
  std::vector<SmallMatrix<double>> jacobians, inverses;
  std::vector<double> determinants; ///< As in MappedPoints.

private:
  void locate(const Mesh &mesh, unsigned active_cell_index);
};
} // namespace hypercircle::internal

#endif
