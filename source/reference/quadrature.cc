#include "reference/quadrature.h"

#include <deal.II/base/quadrature_lib.h>

#include <map>
#include <mutex>

namespace hypercircle::internal
{
namespace
{
/// deal.II finds the points by Newton's method in long double, which is worth doing only once.
template <typename Quadrature>
LineRule tabulated(const unsigned n)
{
  static std::mutex mutex;
  static std::map<unsigned, LineRule> table;
  const std::lock_guard<std::mutex> lock(mutex);
  LineRule &rule = table[n];
  if (rule.points.empty())
  {
    const Quadrature quadrature(n);
    for (const auto &point : quadrature.get_points())
      rule.points.push_back(point[0]);
    rule.weights = quadrature.get_weights();
  }
  return rule;
}
} // namespace

LineRule LineRule::gauss(const unsigned n)
{
  return tabulated<dealii::QGauss<1>>(n);
}

LineRule LineRule::lobatto(const unsigned n)
{
  return tabulated<dealii::QGaussLobatto<1>>(n);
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

Rule::Rule(const unsigned dim, std::array<LineRule, 3> factors)
    : dim(dim), lines(std::move(factors))
{
  for (unsigned d = dim; d < 3; ++d)
    lines[d] = LineRule::at({0.});
  for (const double w2 : lines[2].weights)
    for (const double w1 : lines[1].weights)
      for (const double w0 : lines[0].weights)
        weights.push_back(w0 * w1 * w2);
}

Rule::Rule(const unsigned dim, const LineRule &line)
    : Rule(dim, std::array<LineRule, 3>{line, line, line})
{
}

Rule Rule::on_face(const unsigned dim, const LineRule &line, const unsigned face)
{
  std::array<LineRule, 3> lines = {line, line, line};
  lines[face / 2] = LineRule::at({static_cast<double>(face % 2)});
  return {dim, lines};
}

Rule Rule::at(const unsigned dim, const Coordinates &point)
{
  return {dim, std::array<LineRule, 3>{LineRule::at({point[0]}), LineRule::at({point[1]}),
                                       LineRule::at({point[2]})}};
}

Coordinates Rule::point(unsigned q) const
{
  Coordinates x{};
  for (unsigned d = 0; d < dim; ++d)
  {
    x[d] = lines[d].points[q % lines[d].points.size()];
    q /= lines[d].points.size();
  }
  return x;
}
} // namespace hypercircle::internal
