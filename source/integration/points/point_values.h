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

  /// Writes @p count components from @p first on and, unless that is null, their gradients. Returns
  /// the cell. Refuses a location that is not of this mesh.
  unsigned evaluate(const PlainLocation &location, unsigned first, unsigned count, double *values,
                    Coordinates *gradients) const;

  const unsigned n_components;

private:
  unsigned dim, geometry_degree;
  double tolerance_squared; ///< For the position of a location, over the size of its cell.
  Indices cells;            ///< By the active index.
  Degrees degrees;
  CellData geometry, coefficients; ///< By monomials, as in CubePolynomial.
};
} // namespace hypercircle::internal

#endif
