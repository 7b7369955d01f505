#ifndef HYPERCIRCLE_ALGEBRA_WARPED_PRODUCT_H
#define HYPERCIRCLE_ALGEBRA_WARPED_PRODUCT_H

#include "algebra/matrix.h"

namespace hypercircle::internal
{
/**
 * Evaluates polynomials on a tetrahedron at the points of a collapsed cube by sum factorisation, as
 * in Karniadakis and Sherwin, "Spectral/hp element methods for computational fluid dynamics". The
 * mode (i, j, k) is a product A_i(a) B_ij(b) C_(i+j)k(c) in the coordinates of that cube.
 */
struct WarpedProduct
{
  unsigned rows() const { return n_parts() * n_points() * n_points() * n_points(); }
  unsigned columns() const { return to_modes.columns(); }
  std::size_t bytes() const;

  /// Takes coefficients to the values at the points, of which the first coordinate runs fastest.
  void apply(const Lanes *coefficients, Lanes *values, Write write) const;
  void apply_transpose(const Lanes *values, Lanes *coefficients, Write write) const;

  /// Takes the coefficients to the modes on each of some tetrahedra, with k running fastest.
  Matrix to_modes;
  /// For each direction and each sum of the indices before its own: the factors at the points, with
  /// one column for each value of its own index.
  std::array<std::vector<Matrix>, 3> factors;

private:
  unsigned n_points() const { return factors[0][0].rows(); }
  unsigned n_degrees() const { return factors[0][0].columns(); }
  unsigned n_modes() const { return n_degrees() * (n_degrees() + 1) * (n_degrees() + 2) / 6; }
  unsigned n_parts() const { return to_modes.rows() / n_modes(); }
};
} // namespace hypercircle::internal

#endif
