#ifndef HYPERCIRCLE_REFERENCE_POLYNOMIALS_H
#define HYPERCIRCLE_REFERENCE_POLYNOMIALS_H

#include "algebra/matrix.h"
#include "reference/quadrature.h"

namespace hypercircle::internal
{
constexpr unsigned no_derivative = 3;

/// The exponents of total degree at most @p degree, ordered by that degree.
std::vector<MultiIndex> exponents(unsigned dim, unsigned degree);

/// Writes the values at x of the Legendre polynomials up to @p degree, orthonormal on [0, 1].
template <typename Number>
void legendre_values(const unsigned degree, const Number &x, Number *values)
{
  Number previous = 0.;
  Number current = 1.;
  for (unsigned n = 0; n <= degree; ++n)
  {
    values[n] = std::sqrt(2. * n + 1.) * current;
    const Number next =
        (2. * n + 1.) / (n + 1.) * (2. * x - 1.) * current - n / (n + 1.) * previous;
    previous = current;
    current = next;
  }
}

/// WarpedProduct::factors for one direction of the modal basis on the tetrahedron, at these
/// coordinates of the collapsed cube.
std::vector<Matrix> collapsed_factors(unsigned degree, unsigned direction,
                                      const std::vector<double> &points);

/// A basis of the polynomials up to a total degree on the line, the triangle or the tetrahedron.
class Basis
{
public:
  /// The orthonormal basis of Legendre and Dubiner, by rising degree. The first function is 1.
  /// The coefficients are called modes or moments.
  static Basis modal(unsigned dim, unsigned degree);
  /// The nodes are those of Gauss and Lobatto on the line, and equally spaced otherwise.
  static Basis nodal(unsigned dim, unsigned degree);
  /// The nodal basis on the line with these nodes.
  static Basis lagrange(const std::vector<double> &nodes);
  /// The nodal basis of the continuous functions that are polynomials on each child. On a triangle
  /// the degree is at most 2.
  static Basis piecewise(unsigned dim, unsigned degree);

  unsigned size() const { return modes[0].columns(); }
  bool is_piecewise() const { return modes.size() > 1; }
  /// The basis of the same sort on a face of a triangle or tetrahedron.
  Basis on_face() const;

  /// One row for each point, one column for each function.
  Matrix values(const std::vector<Coordinates> &points, unsigned derivative = no_derivative) const;
  /// The same on the line.
  Matrix values(const std::vector<double> &points, unsigned derivative = no_derivative) const;
  /// Takes coefficients to Bernstein coefficients on each descendant of this level. A polynomial
  /// lies between its least and greatest Bernstein coefficient.
  Matrix to_bernstein(unsigned level) const;

  unsigned dim = 1;
  unsigned degree = 0;
  std::vector<Coordinates> nodes; ///< Of a nodal basis. The first coordinate runs fastest.

private:
  static Basis with_nodes(unsigned dim, unsigned degree, std::vector<Coordinates> nodes);
  Matrix piecewise_values(const std::vector<Coordinates> &points, unsigned derivative) const;

  std::vector<Matrix> modes; ///< Of each function, on the cell or on each child.
};
} // namespace hypercircle::internal

#endif
