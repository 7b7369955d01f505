#ifndef HYPERCIRCLE_INTEGRATION_ENCLOSURE_CUBE_POLYNOMIAL_H
#define HYPERCIRCLE_INTEGRATION_ENCLOSURE_CUBE_POLYNOMIAL_H

#include "algebra/tensor_product.h"
#include "integration/enclosure/enclosure.h"
#include "reference/cell_kind.h"

// GCC 12 sees a read past the end in every move of a small_vector.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wstringop-overread"
#endif
#include <boost/container/small_vector.hpp>
#pragma GCC diagnostic pop

namespace hypercircle::internal
{
/// A part of the unit cube.
struct Box
{
  Coordinates operator()(const Coordinates &x) const
  {
    return {lower[0] + size[0] * x[0], lower[1] + size[1] * x[1], lower[2] + size[2] * x[2]};
  }
  Box half(unsigned direction, unsigned side) const;
  /// The share of the box in the measure of the cube, or of the simplex that the cube collapses to.
  double measure(bool collapsed) const;

  Coordinates lower{};
  Coordinates size = {1., 1., 1.};
};

/// A polynomial on the unit cube, by the monomials of coordinates that run from -1 to 1.
struct CubePolynomial
{
  double operator()(const Coordinates &x) const;
  /// The polynomial restricted to `box`, in coordinates that make the box a unit cube.
  CubePolynomial on(const Box &box) const;
  /// The values at the corners, repeated to fill the lanes.
  Lanes corners() const;
  Enclosure enclose(unsigned order) const;
  /// Narrows the terms of such an enclosure, with its drift, to those of one direction.
  Enclosure along(unsigned direction, Enclosure whole) const;
  /// The sum of the coefficients that depend on a direction, in absolute value.
  double variation(unsigned direction) const;

  unsigned dim = 0;
  unsigned n = 1; ///< The number of coefficients in each direction.
  boost::container::small_vector<double, 27> coefficients = {0.};
};

/// The value at one point, or at one in each lane.
template <typename Number>
Number horner(const CubePolynomial &p, const std::array<Number, 3> &x)
{
  const std::array<Number, 3> t = {2. * x[0] - 1., 2. * x[1] - 1., 2. * x[2] - 1.};
  const double *c = p.coefficients.data() + p.coefficients.size();
  Number sum = 0.;
  for (unsigned k = 0; k < (p.dim > 2 ? p.n : 1); ++k)
  {
    Number plane = 0.;
    for (unsigned j = 0; j < (p.dim > 1 ? p.n : 1); ++j)
    {
      Number line = *--c;
      for (unsigned i = 1; i < p.n; ++i)
        line = line * t[0] + *--c;
      plane = plane * t[1] + line;
    }
    sum = sum * t[2] + plane;
  }
  return sum;
}

/// Takes the values of a batch at a product of points to polynomials.
class Interpolation
{
public:
  Interpolation(unsigned dim, const std::vector<double> &line, unsigned n_components = 1);

  /// Changes the values.
  void reinit(Lanes *values, unsigned component = 0);
  /// Drops the coefficients up to @p rounding.
  CubePolynomial polynomial(unsigned lane, unsigned component = 0, double rounding = 0.) const;

private:
  unsigned n;
  TensorProduct to_monomials;
  LaneVector coefficients;
};
} // namespace hypercircle::internal

#endif
