#ifndef HYPERCIRCLE_REFERENCE_POLYNOMIALS_H
#define HYPERCIRCLE_REFERENCE_POLYNOMIALS_H

#include "reference/matrix.h"
#include "reference/quadrature.h"

namespace hypercircle::internal
{
/// Writes the values at x of the Legendre polynomials up to @p degree, orthonormal on [0, 1].
void legendre_values(unsigned degree, double x, double *values);

/// A basis of the polynomials up to some degree on [0, 1].
class Basis
{
public:
  /// The orthonormal basis. Its coefficients are called modes or moments.
  static Basis legendre(unsigned degree);

  /// The nodal basis.
  static Basis lagrange(const std::vector<double> &nodes);

  /// The nodal basis on the Gauss-Lobatto points.
  static Basis lobatto(unsigned degree);

  unsigned size() const { return modes.columns(); }

  /// The nodes of a nodal basis.
  const std::vector<double> &nodes() const { return support_points; }

  /// One row for each point, one column for each function.
  Matrix values(const std::vector<double> &points) const;
  Matrix derivatives(const std::vector<double> &points) const;

  /// The weighted transpose of values(): it takes values at the points to integrals.
  Matrix integrals(const LineRule &rule) const;

  /// Takes coefficients to Bernstein coefficients on each of @p n_parts equal parts of [0, 1].
  /// A polynomial lies between its least and greatest Bernstein coefficient.
  Matrix to_bernstein(unsigned n_parts) const;

private:
  Matrix modes;
  std::vector<double> support_points;
};

/// Takes the modes of a polynomial of this degree to those of its derivative, without the last.
Matrix legendre_derivative(unsigned degree);
} // namespace hypercircle::internal

#endif
