#ifndef HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_OPERATORS_H
#define HYPERCIRCLE_DRIVER_MODELS_BOUNDARY_ELEMENTS_OPERATORS_H

#include "algebra/matrix.h"
#include "driver/models/boundary_elements/data.h"

/// @file
/// Galerkin matrices and loads of the single layer V and the double layer K. They run on threads.

namespace hypercircle::bem
{
using internal::Matrix;

/// V, for the kernel -log(|x - y| / unit) / pi. It is positive definite if the unit is above half
/// the diameter. On densities with integral zero, the unit has no effect.
class SingleLayer
{
public:
  explicit SingleLayer(const double unit) : shift(std::log(unit) / M_PI) {}

  /// For the first @p n_parts of the Charge of each segment.
  Matrix matrix(const Segments &segments, unsigned n_parts) const;
  /// The product of V density with each part of each segment. It stores no matrix.
  Density apply(const Segments &segments, const Density &density) const;

  const double shift;

private:
  std::array<Charge, 2> entries(const Segment &a, const Segment &b) const;
};

double dot(const Density &a, const Density &b);

/// K on a closed curve, with a row for the unit charge of each segment and a column for the hat at
/// its start.
Matrix double_layer_matrix(const Segments &segments);

/// What data q give on one segment. The first three are products with its unit charge.
struct Loads
{
  double single = 0.;              ///< V q.
  double dipole = 0.;              ///< K q.
  double of_derivative = 0.;       ///< V q', on a closed curve.
  std::array<double, 2> adjoint{}; ///< The integrals of K' q times 1 and times 2 t - 1.
};

std::vector<Loads> integrate_loads(const Segments &segments, const Data &data);
} // namespace hypercircle::bem

#endif
