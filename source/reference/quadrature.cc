#include "reference/quadrature.h"

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>

#include <map>
#include <mutex>
#include <utility>

namespace hypercircle::internal
{
namespace
{
/// deal.II finds the points by Newton's method in long double, which is worth doing only once.
template <typename Build>
LineRule tabulated(const unsigned n, const unsigned variant, const Build &build)
{
  static std::mutex mutex;
  static std::map<std::pair<unsigned, unsigned>, LineRule> table;
  const std::lock_guard<std::mutex> lock(mutex);
  LineRule &rule = table[{n, variant}];
  if (rule.points.empty())
    rule = build();
  return rule;
}

LineRule copy_of(const dealii::Quadrature<1> &quadrature)
{
  LineRule rule{{}, quadrature.get_weights()};
  for (const auto &point : quadrature.get_points())
    rule.points.push_back(point[0]);
  return rule;
}

LineRule gauss_jacobi(const unsigned n, const int alpha)
{
  namespace Polynomials = dealii::Polynomials;
  LineRule rule;
  double sum = 0.;
  for (const long double x : Polynomials::jacobi_polynomial_roots<long double>(n, alpha, 0))
  {
    const long double slope = Polynomials::jacobi_polynomial_value(n - 1, alpha + 1, 1, x);
    rule.points.push_back(static_cast<double>(x));
    sum += rule.weights.emplace_back(1. / (x * (1. - x) * slope * slope));
  }
  for (double &weight : rule.weights)
    weight /= sum;
  return rule;
}
} // namespace

LineRule LineRule::gauss(const unsigned n, const unsigned alpha)
{
  return tabulated(n, alpha,
                   [&] {
                     return alpha == 0 ? copy_of(dealii::QGauss<1>(n))
                                       : gauss_jacobi(n, static_cast<int>(alpha));
                   });
}

LineRule LineRule::lobatto(const unsigned n)
{
  return tabulated(n, 0, [&] { return copy_of(dealii::QGaussLobatto<1>(n)); });
}

LineRule LineRule::at(const std::vector<double> &points)
{
  return {points, std::vector<double>(points.size(), 1.)};
}

LineRule LineRule::repeated(const unsigned n) const
{
  LineRule result;
  for (unsigned part = 0; part < n; ++part)
    for (unsigned q = 0; q < points.size(); ++q)
    {
      result.points.push_back((part + points[q]) / n);
      result.weights.push_back(weights[q] / n);
    }
  return result;
}

Rule::Rule(std::vector<LineRule> factors)
    : kind{static_cast<unsigned>(factors.size()), false}, lines(std::move(factors)), weights({1.})
{
  for (const LineRule &line : lines)
  {
    const std::vector<double> faster = std::exchange(weights, {});
    for (const double slow : line.weights)
      for (const double fast : faster)
        weights.push_back(fast * slow);
  }
}

Rule::Rule(const CellKind kind, std::vector<Coordinates> points, std::vector<double> weights)
    : kind(kind), weights(std::move(weights)), scattered(std::move(points))
{
}

Rule Rule::gauss_on_cube(const CellKind kind, const unsigned n)
{
  std::vector<LineRule> lines;
  lines.reserve(kind.dim);
  for (unsigned d = 0; d < kind.dim; ++d)
    lines.push_back(LineRule::gauss(n, kind.is_simplex ? d : 0));
  return Rule(lines);
}

Rule Rule::gauss(const CellKind kind, const unsigned n)
{
  Rule cube = gauss_on_cube(kind, n);
  if (!kind.is_simplex)
    return cube;
  std::vector<Coordinates> points = cube.points();
  for (Coordinates &x : points)
    x = kind.from_cube(x);
  Rule rule(kind, points, cube.weights);
  rule.collapsed_gauss_points = n;
  return rule;
}

Rule Rule::at(const CellKind kind, std::vector<Coordinates> points)
{
  std::vector<double> ones(points.size(), 1.);
  return {kind, std::move(points), std::move(ones)};
}

Rule Rule::on_face(const CellKind cell, const unsigned face) const
{
  if (!cell.is_simplex && !lines.empty())
  {
    std::vector<LineRule> all = lines;
    all.insert(all.begin() + face / 2, LineRule::at({1. * (face % 2)}));
    return Rule(all);
  }
  std::vector<Coordinates> moved = points();
  for (Coordinates &x : moved)
    x = cell.face_point(face, x);
  return {cell, moved, weights};
}

Rule Rule::within(const Part &part) const
{
  Rule result = *this;
  result.collapsed_gauss_points = 0;
  for (Coordinates &x : result.scattered)
    x = part(x);
  const double share = std::abs(dot(part.axes[0], cross(part.axes[1], part.axes[2])));
  for (double &weight : result.weights)
    weight *= share;
  for (unsigned d = 0; d < lines.size(); ++d)
    for (unsigned q = 0; q < lines[d].points.size(); ++q)
    {
      result.lines[d].points[q] = part.origin[d] + part.axes[d][d] * lines[d].points[q];
      result.lines[d].weights[q] *= part.axes[d][d];
    }
  return result;
}

Rule Rule::on_children() const
{
  if (!lines.empty())
  {
    std::vector<LineRule> halves = lines;
    for (LineRule &line : halves)
      line = line.repeated(2);
    return Rule(halves);
  }
  return on_parts(kind.n_children(), &CellKind::child);
}

Rule Rule::on_pieces() const
{
  Rule result = on_parts(kind.n_faces(), &CellKind::piece);
  result.collapsed_gauss_points = collapsed_gauss_points;
  return result;
}

Rule Rule::on_parts(const unsigned n_parts, Part (CellKind::*part)(unsigned) const) const
{
  Rule result(kind, {}, {});
  for (unsigned i = 0; i < n_parts; ++i)
  {
    const Rule child = within((kind.*part)(i));
    result.scattered.insert(result.scattered.end(), child.scattered.begin(), child.scattered.end());
    result.weights.insert(result.weights.end(), child.weights.begin(), child.weights.end());
  }
  return result;
}

Coordinates Rule::point(unsigned q) const
{
  if (lines.empty())
    return scattered[q];
  Coordinates x{};
  for (unsigned d = 0; d < lines.size(); ++d)
  {
    x[d] = lines[d].points[q % lines[d].points.size()];
    q /= lines[d].points.size();
  }
  return x;
}

std::vector<Coordinates> Rule::points() const
{
  std::vector<Coordinates> result(size());
  for (unsigned q = 0; q < size(); ++q)
    result[q] = point(q);
  return result;
}

std::vector<std::vector<double>> Rule::factor_weights(const std::optional<unsigned> corner) const
{
  std::vector<std::vector<double>> result;
  for (unsigned d = 0; d < lines.size(); ++d)
  {
    result.push_back(lines[d].weights);
    for (unsigned q = 0; corner && q < lines[d].points.size(); ++q)
      result[d][q] *= bit(*corner, d) == 1 ? lines[d].points[q] : 1. - lines[d].points[q];
  }
  if (lines.empty())
    result.push_back(weights);
  for (unsigned q = 0; corner && q < scattered.size(); ++q)
    result[0][q] *= kind.corner_function(*corner, scattered[q]);
  return result;
}
} // namespace hypercircle::internal
