#ifndef HYPERCIRCLE_INTEGRATION_POINTS_POINT_VALUES_H
#define HYPERCIRCLE_INTEGRATION_POINTS_POINT_VALUES_H

#include "extraction/fields/fe_field.h"
#include "extraction/problem/problem.h"

namespace hypercircle::internal
{
/// A field at any point of the owned cells, one at a time. It keeps no reference.
class PointValues
{
public:
  /// If the triangulation @p is_curved, a location may be on the true cell instead of the mapped
  /// one.
  PointValues(const Mesh &mesh, const FEField &field, bool is_curved);

  /// Writes @p count components from @p first on and, unless those are null, their gradients and
  /// det J. Returns the cell. Refuses a location that is not of this mesh.
  unsigned evaluate(const PlainLocation &location, unsigned first, unsigned count, double *values,
                    Coordinates *gradients, double *determinant = nullptr) const;

  /// The gradients of all components at a point of the reference cell, by active cell. They are
  /// zero on affine cells, and the list is empty if all are affine.
  std::vector<Coordinates> gradients_unless_affine(const Coordinates &unit) const;

  /// Refuses a component that the field lacks.
  void check_component(unsigned component) const;

  /// The highest degree in any direction on a cell: of the components, or of det J and its products
  /// with their gradients.
  unsigned degree(unsigned active_cell, bool of_gradients) const;

  const unsigned dim, n_components;

private:
  /// Returns the image of a point of the reference cell.
  Coordinates map(unsigned cell, const Coordinates &unit, SmallMatrix<double> &jacobian) const;

  unsigned geometry_degree;
  double tolerance_squared; ///< For the position of a location, over the size of its cell.
  Indices cells;            ///< By the active index.
  Degrees degrees;
  std::vector<bool> is_affine;
  CellData geometry, coefficients; ///< By monomials, as in CubePolynomial.
};
} // namespace hypercircle::internal

#endif
