#include "reference/polynomials.h"

#include <cmath>

namespace hypercircle::internal
{
namespace
{
Matrix legendre_table(const unsigned size, const std::vector<double> &points)
{
  Matrix table(points.size(), size);
  for (unsigned q = 0; q < points.size(); ++q)
    legendre_values(size - 1, points[q], &table(q, 0));
  return table;
}
} // namespace

void legendre_values(const unsigned degree, const double x, double *values)
{
  double previous = 0.;
  double current = 1.;
  for (unsigned n = 0; n <= degree; ++n)
  {
    values[n] = std::sqrt(2. * n + 1.) * current;
    const double next = ((2. * n + 1.) * (2. * x - 1.) * current - n * previous) / (n + 1.);
    previous = current;
    current = next;
  }
}

Matrix legendre_derivative(const unsigned degree)
{
  Matrix result(degree, degree + 1);
  for (unsigned i = 0; i < degree; ++i)
    for (unsigned j = i + 1; j <= degree; j += 2)
      result(i, j) = 2. * std::sqrt((2. * i + 1.) * (2. * j + 1.));
  return result;
}

Basis Basis::legendre(const unsigned degree)
{
  Basis basis;
  basis.modes = Matrix::identity(degree + 1);
  return basis;
}

Basis Basis::lagrange(const std::vector<double> &nodes)
{
  Basis basis;
  basis.modes = solve(legendre_table(nodes.size(), nodes), Matrix::identity(nodes.size()));
  basis.support_points = nodes;
  return basis;
}

Basis Basis::lobatto(const unsigned degree)
{
  return lagrange(LineRule::lobatto(degree + 1).points);
}

Matrix Basis::values(const std::vector<double> &points) const
{
  Matrix result = legendre_table(size(), points) * modes;
  // Exact values at the nodes keep boundary points on the boundary, where data may have a branch
  // cut.
  for (unsigned q = 0; q < points.size(); ++q)
    if (std::find(nodes().begin(), nodes().end(), points[q]) != nodes().end())
      for (unsigned i = 0; i < size(); ++i)
        result(q, i) = nodes()[i] == points[q] ? 1. : 0.;
  return result;
}

Matrix Basis::derivatives(const std::vector<double> &points) const
{
  if (size() == 1)
    return {static_cast<unsigned>(points.size()), 1};
  return legendre_table(size() - 1, points) * (legendre_derivative(size() - 1) * modes);
}

Matrix Basis::integrals(const LineRule &rule) const
{
  Matrix result = values(rule.points).transpose();
  for (unsigned i = 0; i < result.rows(); ++i)
    for (unsigned q = 0; q < result.columns(); ++q)
      result(i, q) *= rule.weights[q];
  return result;
}

Matrix Basis::to_bernstein(const unsigned n_parts) const
{
  const unsigned n = size();
  const LineRule samples = LineRule::gauss(n);
  Matrix bernstein(n, n);
  for (unsigned q = 0; q < n; ++q)
  {
    const double x = samples.points[q];
    double binomial = 1.;
    for (unsigned j = 0; j < n; ++j)
    {
      bernstein(q, j) = binomial * std::pow(x, j) * std::pow(1. - x, n - 1 - j);
      binomial *= (n - 1. - j) / (j + 1.);
    }
  }
  return kronecker(Matrix::identity(n_parts), solve(bernstein, Matrix::identity(n))) *
         values(samples.repeated(n_parts).points);
}
} // namespace hypercircle::internal
