#include "integration/enclosure/cube_polynomial.h"

namespace hypercircle::internal
{
namespace
{
/// Calls work(first, stride) for each line of coefficients along a direction.
template <typename Work>
void for_each_line(const CubePolynomial &p, const unsigned direction, const Work &work)
{
  const std::size_t stride = power(p.n, direction);
  for (std::size_t outer = 0; outer < p.coefficients.size(); outer += stride * p.n)
    for (std::size_t inner = 0; inner < stride; ++inner)
      work(outer + inner, stride);
}

/// Takes the n coefficients of a polynomial to its Taylor coefficients at 1.
void expand_about_one(const unsigned n, double *terms)
{
  for (unsigned i = 0; i + 1 < n; ++i)
    for (unsigned j = n - 1; j > i; --j)
      terms[j - 1] += terms[j];
}
} // namespace

Box Box::half(const unsigned direction, const unsigned side) const
{
  Box result = *this;
  result.size[direction] /= 2.;
  result.lower[direction] += side * result.size[direction];
  return result;
}

double Box::measure(const bool collapsed) const
{
  const double volume = size[0] * size[1] * size[2];
  if (!collapsed)
    return volume;
  const double near = 1. - lower[2];
  const double far = near - size[2];
  return volume * (2. - 2. * lower[1] - size[1]) * (near * near + near * far + far * far);
}

double CubePolynomial::operator()(const Coordinates &x) const
{
  return horner(*this, x);
}

CubePolynomial CubePolynomial::on(const Box &box) const
{
  CubePolynomial result = *this;
  for (unsigned d = 0; d < dim; ++d)
    if (const double centre = 2. * box.lower[d] + box.size[d] - 1.; box.size[d] != 1.)
      for_each_line(*this, d,
                    [&](const std::size_t first, const std::size_t stride)
                    {
                      double *c = &result.coefficients[first];
                      double scale = 1.;
                      for (unsigned i = 0; i < n; ++i, scale *= box.size[d])
                      {
                        for (unsigned j = n - 1; j > i; --j)
                          c[(j - 1) * stride] += centre * c[j * stride];
                        c[i * stride] *= scale;
                      }
                    });
  return result;
}

Lanes CubePolynomial::corners() const
{
  // The sums by the parities of the exponents, and then the signs of each direction.
  Lanes result = 0.;
  const double *c = coefficients.data();
  for (unsigned k = 0; k < (dim > 2 ? n : 1); ++k)
    for (unsigned j = 0; j < (dim > 1 ? n : 1); ++j, c += n)
    {
      double even = n % 2 == 1 ? c[n - 1] : 0.;
      double odd = 0.;
      for (unsigned i = 1; i < n; i += 2)
      {
        even += c[i - 1];
        odd += c[i];
      }
      result[j % 2 * 2 + k % 2 * 4] += even;
      result[j % 2 * 2 + k % 2 * 4 + 1] += odd;
    }
#pragma GCC unroll 3
  for (unsigned step = 1; step < n_lanes; step *= 2)
#pragma GCC unroll 8
    for (unsigned l = 0; l < n_lanes; ++l)
      if ((l & step) == 0)
        std::tie(result[l], result[l + step]) =
            std::pair(result[l] - result[l + step], result[l] + result[l + step]);
  return result;
}

double CubePolynomial::variation(const unsigned direction) const
{
  double sum = 0.;
  for_each_line(*this, direction,
                [&](const std::size_t first, const std::size_t stride)
                {
                  for (unsigned i = 1; i < n; ++i)
                    sum += std::abs(coefficients[first + i * stride]);
                });
  return sum;
}

Enclosure CubePolynomial::enclose(const unsigned order) const
{
  // The sums of the coefficients by their exponent in each direction, expanded about 1.
  std::array<double, Enclosure::max_order + 1> terms;
  std::fill_n(terms.begin(), std::max(n, 3U), 0.);
  double radius = 0.;
  double greatest_size = 0.;
  const double *c = coefficients.data();
  for (unsigned k = 0; k < (dim > 2 ? n : 1); ++k)
  {
    double of_plane = 0.;
    for (unsigned j = 0; j < (dim > 1 ? n : 1); ++j, c += n)
    {
      double of_line = j + k == 0 ? 0. : std::abs(c[0]);
      double of_one = of_line;
      for (unsigned i = 1; i < n; ++i)
      {
        const double size = std::abs(c[i]);
        terms[i] += size;
        of_line += size;
        of_one = std::max(of_one, size);
      }
      terms[j] += of_line;
      of_plane += of_line;
      greatest_size = std::max(greatest_size, of_one);
    }
    terms[k] += of_plane;
    radius += of_plane;
  }
  expand_about_one(n, terms.data());

  Enclosure result(coefficients[0] - radius, coefficients[0] + radius);
  if (result.is_constant())
    return result;
  if (radius > greatest_size) // The range of a single monomial is known.
  {
    const Lanes values = corners();
    const auto [least, greatest] = range_of_lanes(values);
    result.lower = std::max(result.lower, least - terms[2]);
    result.upper = std::min(result.upper, greatest + terms[2]);
  }
  result.order = order;
  result.degree = std::min(order, n - 1);
  while (result.degree > 1 && terms[result.degree] == 0.)
    --result.degree;
  std::copy_n(terms.begin(), result.degree + 1, result.terms.begin());
  return result;
}

Enclosure CubePolynomial::along(const unsigned direction, Enclosure whole) const
{
  std::array<double, Enclosure::max_order + 1> terms;
  std::fill_n(terms.begin(), std::max(n, 3U), 0.);
  for_each_line(*this, direction,
                [&](const std::size_t first, const std::size_t stride)
                {
                  for (unsigned i = 1; i < n; ++i)
                    terms[i] += std::abs(coefficients[first + i * stride]);
                });
  expand_about_one(n, terms.data());
  terms[2] += whole.drift.value; // As in drifting_zero().
  std::copy_n(terms.begin(), whole.degree + 1, whole.terms.begin());
  return whole;
}

Interpolation::Interpolation(const unsigned dim, const std::vector<double> &line,
                             const unsigned n_components)
    : n(line.size()), coefficients(std::size_t{n_components} * power(n, dim))
{
  Matrix vandermonde(n, n);
  for (unsigned i = 0; i < n; ++i)
    for (unsigned j = 0; j < n; ++j)
      vandermonde(i, j) = j == 0 ? 1. : vandermonde(i, j - 1) * (2. * line[i] - 1.);
  to_monomials = TensorProduct(dim, solve(vandermonde, Matrix::identity(n)));
}

void Interpolation::reinit(Lanes *values, const unsigned component)
{
  const unsigned size = to_monomials.rows();
  const Lanes first = values[0];
  subtract_first(values, size);
  to_monomials.apply(values, &coefficients[component * size]);
  coefficients[component * size] += first;
}

CubePolynomial Interpolation::polynomial(const unsigned lane, const unsigned component,
                                         const double rounding) const
{
  CubePolynomial result;
  result.dim = to_monomials.factors.size();
  result.n = n;
  const unsigned size = power(n, result.dim);
  result.coefficients.resize(size, boost::container::default_init);
  for (unsigned i = 0; i < size; ++i)
  {
    const double value = coefficients[component * size + i][lane];
    result.coefficients[i] = std::abs(value) <= rounding ? 0. : value;
  }
  return result;
}
} // namespace hypercircle::internal
