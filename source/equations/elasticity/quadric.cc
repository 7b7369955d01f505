#include "equations/elasticity/quadric.h"

#include "algebra/matrix.h"

#include <numeric>

namespace hypercircle::internal
{
namespace
{
/// 1, the coordinates, and their products x_i x_j with j <= i.
std::vector<double> monomials(const unsigned dim, const Coordinates &x)
{
  std::vector<double> values = {1.};
  values.insert(values.end(), x.begin(), x.begin() + dim);
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j <= i; ++j)
      values.push_back(x[i] * x[j]);
  return values;
}

Matrix sum_over(const Communicator &ranks, Matrix a)
{
  const std::size_t size = std::size_t{a.rows()} * a.columns();
  std::copy_n(ranks.sum(std::vector<double>(a.data(), a.data() + size)).begin(), size, a.data());
  return a;
}

/// The unit vector that the rows of all ranks take nearest to zero, by inverse iteration. Each step
/// takes its residual from the rows themselves, since their Gram matrix has lost half of the
/// digits.
Matrix least_singular_vector(const Matrix &rows, const Communicator &ranks)
{
  const unsigned n = rows.columns();
  const Matrix transposed = rows.transpose();
  Matrix gram = sum_over(ranks, transposed * rows);
  gram.add(Matrix::identity(n), 1e-13 * gram(0, 0));
  Matrix vector(n, 1);
  for (unsigned i = 0; i < n; ++i)
    vector(i, 0) = std::sqrt(2. + i);
  for (unsigned step = 0; step < 6; ++step)
  {
    vector = vector - solve(gram, sum_over(ranks, transposed * (rows * vector)));
    const double norm =
        std::sqrt(std::inner_product(vector.data(), vector.data() + n, vector.data(), 1e-300));
    std::transform(vector.data(), vector.data() + n, vector.data(),
                   [&](const double entry) { return entry / norm; });
  }
  return vector;
}
} // namespace

bool Quadric::holds(const Coordinates &x, const double distance) const
{
  const double value = value_at_centre + 0.5 * dot(normal_at_centre + normal(x), x - centre);
  return std::abs(value) < (1e-10 * radius + 1e-14 * length(x) + distance) * length(normal(x));
}

std::optional<Quadric> Quadric::through(const unsigned dim, const std::vector<Coordinates> &points,
                                        const Communicator &ranks)
{
  Quadric result;
  const double count = ranks.sum(static_cast<double>(points.size()));
  for (const Coordinates &x : points)
    result.centre = result.centre + (1. / count) * x;
  result.centre = ranks.sum_members(result.centre);
  for (const Coordinates &x : points)
    result.radius += dot(x - result.centre, x - result.centre) / count;
  const double radius = result.radius = std::sqrt(ranks.sum(result.radius));

  // A row of zeros gives a rank without points something to multiply.
  Matrix rows(points.size() + 1, (dim + 1) * (dim + 2) / 2);
  for (std::size_t q = 0; q < points.size(); ++q)
    std::copy_n(monomials(dim, (1. / radius) * (points[q] - result.centre)).begin(), rows.columns(),
                &rows(q, 0));
  const Matrix coefficients = least_singular_vector(rows, ranks);
  const auto set_polynomial = [&](const double factor)
  {
    result.value_at_centre = factor * coefficients(0, 0);
    for (unsigned i = 0, k = dim + 1; i < dim; ++i)
    {
      result.normal_at_centre[i] = factor * coefficients(1 + i, 0) / radius;
      for (unsigned j = 0; j <= i; ++j)
        result.slope[i][j] = result.slope[j][i] =
            (i == j ? 2. : 1.) * factor * coefficients(k++, 0) / (radius * radius);
    }
  };

  set_polynomial(1.);
  double longest = 0.;
  bool misses = false;
  for (const Coordinates &x : points)
  {
    longest = std::max(longest, length(result.normal(x)));
    misses = misses || !result.holds(x);
  }
  if (ranks.any(misses))
    return std::nullopt;
  set_polynomial(1. / ranks.max(longest));
  return result;
}
} // namespace hypercircle::internal
