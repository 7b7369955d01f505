// The bounds and the interval hold for traced layers, heaters and inclusions that are as narrow as
// 1e-4 of a cell. In 3D the data do not depend on z.

#include "support/cases.h"
#include "support/dimensions.h"
#include "support/known_solution.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::testing::traced_enclosure
{
namespace
{
using namespace dealii;

enum class Sort
{
  layer,
  strip_heater,
  gaussian_heater,
  round_heater,
  inclusion
};

/// One narrow feature, with the solution for it. All members take doubles and traced numbers.
struct Feature
{
  explicit Feature(Random &random, const double cell_size)
      : sort(static_cast<Sort>(random.below(5))),
        width(cell_size * std::pow(10., -random.between(0.3, 4.))),
        contrast(std::pow(10., random.between(-4., 4.))),
        centre(random.between(0.1, 0.9), random.between(0.1, 0.9))
  {
    const double angle = random.chance(0.3) ? 0. : random.between(0., M_PI);
    normal = Point<2>(std::cos(angle), std::sin(angle));
  }

  bool is_round() const { return sort >= Sort::round_heater; }

  /// The signed distance from the middle of a layer.
  template <typename X>
  NumberOf<X> across(const X &x) const
  {
    return normal[0] * (x[0] - centre[0]) + normal[1] * (x[1] - centre[1]);
  }
  template <typename X>
  NumberOf<X> distance(const X &x) const
  {
    return is_round() ? std::hypot(x[0] - centre[0], x[1] - centre[1]) : std::abs(across(x));
  }

  template <typename X>
  double coefficient(const X &x) const
  {
    return (sort == Sort::layer || sort == Sort::inclusion) && distance(x) < width ? contrast : 1.;
  }

  template <typename X>
  NumberOf<X> source(const X &x) const
  {
    if (sort == Sort::gaussian_heater)
      return std::exp(-std::pow(across(x) / width, 2)) / (width * std::sqrt(M_PI));
    if ((sort != Sort::strip_heater && sort != Sort::round_heater) || distance(x) >= width)
      return 0.;
    return is_round() ? 1. / (M_PI * width * width) : 0.5 / width;
  }

  template <typename X>
  NumberOf<X> value(const X &x) const
  {
    const auto s = across(x);
    const auto r = distance(x);
    switch (sort)
    {
    case Sort::layer:
      return s + (1. / contrast - 1.) * std::min(std::max(s, -width), width);
    case Sort::strip_heater:
      return r < width ? -(r * r / width + width) / 4. : -r / 2.;
    case Sort::gaussian_heater:
      return -(s * std::erf(s / width) + width * width * source(x)) / 2.;
    case Sort::round_heater:
      return -(r < width ? (r * r / (width * width) - 1.) / 2. + std::log(width) : std::log(r)) /
             (2. * M_PI);
    default:
      return s * (1. + (1. - contrast) / (1. + contrast) * std::pow(width / std::max(r, width), 2));
    }
  }

  /// The derivative of the solution along a coordinate.
  template <typename X>
  NumberOf<X> slope(const X &x, const unsigned d) const
  {
    const auto s = across(x);
    const auto r = distance(x);
    const auto ray = x[d] - centre[d];
    switch (sort)
    {
    case Sort::layer:
      return normal[d] / coefficient(x);
    case Sort::strip_heater:
      return -normal[d] * s / (2. * std::max(r, width));
    case Sort::gaussian_heater:
      return -normal[d] * std::erf(s / width) / 2.;
    case Sort::round_heater:
      return -ray / (2. * M_PI * std::pow(std::max(r, width), 2));
    default:
      if (r < width)
        return 2. * normal[d] / (1. + contrast);
      return normal[d] + (1. - contrast) / (1. + contrast) * std::pow(width / r, 2) *
                             (normal[d] - 2. * s * ray / (r * r));
    }
  }

  Sort sort;
  double width, contrast;
  Point<2> centre, normal;
};

/// Gauss points between the breaks that lie in an interval, as pairs of a point and its weight.
std::vector<std::pair<double, double>> panels(const double from, const double to,
                                              std::vector<double> breaks)
{
  static const QGauss<1> rule(10);
  breaks.insert(breaks.end(), {from, to});
  std::sort(breaks.begin(), breaks.end());
  std::vector<std::pair<double, double>> points;
  for (std::size_t i = 0; i + 1 < breaks.size(); ++i)
    if (const double length = breaks[i + 1] - breaks[i];
        breaks[i] >= from && breaks[i + 1] <= to && length > 0.)
      for (unsigned q = 0; q < rule.size(); ++q)
        points.emplace_back(breaks[i] + length * rule.point(q)[0], length * rule.weight(q));
  return points;
}

/// A rule for a convex polygon, whose corners run anticlockwise. Its points lie on lines across a
/// layer, or on rays from the centre of a round feature.
std::vector<std::pair<Point<2>, double>> polygon_rule(const Feature &feature,
                                                      const std::vector<Point<2>> &corners)
{
  const Tensor<1, 2> along = cross_product_2d(feature.normal);
  std::vector<double> distances;
  for (int i = -2; std::ldexp(feature.width, i) < 2.; ++i)
    distances.insert(distances.end(),
                     {-std::ldexp(feature.width, i), std::ldexp(feature.width, i)});

  // A line is named by its angle, or by its place along the layer.
  std::vector<double> lines;
  for (std::size_t i = 0; i < corners.size(); ++i)
  {
    const Tensor<1, 2> start = corners[i] - feature.centre;
    const Tensor<1, 2> edge = corners[(i + 1) % corners.size()] - corners[i];
    std::vector<double> shares = {0., 0.5};
    for (const double r : distances)
      if (feature.is_round())
        shares.push_back((r - start * edge / edge.norm()) / edge.norm());
      else if (std::abs(r) <= 4. * feature.width && edge * feature.normal != 0.)
        shares.push_back((r - start * feature.normal) / (edge * feature.normal));
    for (const double t : shares)
      if (const Tensor<1, 2> x = start + t * edge; t >= 0. && t < 1.)
        lines.push_back(feature.is_round() ? std::atan2(x[1], x[0]) : x * along);
  }

  std::vector<std::pair<Point<2>, double>> rule;
  const double reach = feature.is_round() ? M_PI : 2.;
  for (const auto &[line, line_weight] : panels(-reach, reach, lines))
  {
    const Point<2> start = feature.is_round() ? feature.centre : feature.centre + line * along;
    const Point<2> direction =
        feature.is_round() ? Point<2>(std::cos(line), std::sin(line)) : feature.normal;
    double from = feature.is_round() ? 0. : -2.;
    double to = 2.;
    for (std::size_t i = 0; i < corners.size(); ++i)
    {
      const Tensor<1, 2> outward = cross_product_2d(corners[(i + 1) % corners.size()] - corners[i]);
      const double room = (corners[i] - start) * outward;
      if (const double rate = direction * outward; rate > 0.)
        to = std::min(to, room / rate);
      else if (rate < 0.)
        from = std::max(from, room / rate);
      else if (room < 0.)
        to = -2.;
    }
    for (const auto &[r, weight] : panels(from, to, distances))
      rule.emplace_back(start + r * direction,
                        line_weight * weight * (feature.is_round() ? r : 1.));
  }
  return rule;
}

/// That rule on the reference cell of a triangle, a quadrilateral or an upright prism over one.
template <int dim>
Quadrature<dim> cell_rule(const Feature &feature, const typename KnownSolution<dim>::Cell &cell)
{
  const bool is_simplex = cell->reference_cell().is_simplex();
  std::vector<Point<2>> v(is_simplex ? 3 : 4);
  for (unsigned i = 0; i < v.size(); ++i)
    v[i] = {cell->vertex(i)[0], cell->vertex(i)[1]};
  const Tensor<1, 2> twist = is_simplex ? Tensor<1, 2>() : (v[3] - v[2]) - (v[1] - v[0]);
  const QGauss<1> upright(dim == 2 ? 1 : 3);

  std::vector<Point<dim>> points;
  std::vector<double> weights;
  for (const auto &[x, weight] :
       polygon_rule(feature, is_simplex ? v : std::vector{v[0], v[1], v[3], v[2]}))
  {
    Point<2> unit(0.5, 0.5);
    Tensor<2, 2> rows;
    for (unsigned step = 0; step < 6; ++step)
    {
      rows[0] = v[1] - v[0] + unit[1] * twist;
      rows[1] = v[2] - v[0] + unit[0] * twist;
      unit += (x - v[0] - unit[0] * rows[0] - unit[1] * (v[2] - v[0])) * invert(rows);
    }
    for (unsigned q = 0; q < upright.size(); ++q)
    {
      Point<dim> &point = points.emplace_back();
      point[dim - 1] = upright.point(q)[0];
      point[0] = unit[0];
      point[1] = unit[1];
      weights.push_back(weight * upright.weight(q) / determinant(rows));
    }
  }
  return {points, weights};
}

template <int dim>
bool check_case(const unsigned seed)
{
  Random random(seed + (std::uint64_t{7} << 32U));
  const unsigned n = 1 + random.below(dim == 2 ? 4 : 2);
  const bool has_simplices = dim == 2 && random.chance(0.3);
  const unsigned degree = 1 + random.below(has_simplices || dim == 3 ? 2 : 3);
  const Feature feature(random, 1. / n);
  SCOPED_TRACE(::testing::Message()
               << "seed " << seed << ", sort " << static_cast<int>(feature.sort) << ", width "
               << feature.width);

  Triangulation<dim> coarse;
  (has_simplices ? make_simplex_cube<dim> : make_cube<dim>)(coarse, n);
  const double distortion = random.chance(0.5) ? 0. : random.between(0., 0.08);
  GridTools::transform(
      [&](Point<dim> x)
      {
        const double bump = 16. * x[0] * (1. - x[0]) * x[1] * (1. - x[1]);
        x[0] += distortion * bump;
        x[1] -= 0.7 * distortion * bump;
        return x;
      },
      coarse);
  std::unique_ptr<Triangulation<dim>> mesh;
  if (has_simplices)
    mesh = std::make_unique<Shared<dim>>(MPI_COMM_SELF);
  else
    mesh = std::make_unique<Forest<dim>>(MPI_COMM_SELF);
  mesh->copy_triangulation(coarse);
  if (dim == 2 && !has_simplices && random.chance(0.3))
    refine_randomly(*mesh, seed, 0.3);

  Diffusion<dim> problem;
  problem.coefficient = traced<dim>([&](const auto &x) { return feature.coefficient(x); });
  problem.source = traced<dim>([&](const auto &x) { return feature.source(x); });
  problem.dirichlet_value = traced<dim>([&](const auto &x) { return feature.value(x); });
  for (unsigned id = 1; id < 2 * dim; ++id)
    if (random.chance(id < 4 ? 0.3 : 0.7))
      problem.neumann_ids.insert(id);
  if (!problem.neumann_ids.empty())
    problem.neumann_value = traced<dim>(
        [&](const auto &x)
        {
          return feature.coefficient(x) *
                 (feature.slope(x, 0) * x.normal[0] + feature.slope(x, 1) * x.normal[1]);
        });

  KnownSolution<dim> known;
  known.value = [&](const Point<dim> &x) { return feature.value(x); };
  known.coefficient = [&](const Point<dim> &x) { return feature.coefficient(x); };
  known.gradient = [&](const Point<dim> &x)
  {
    return feature.slope(x, 0) * Point<dim>::unit_vector(0) +
           feature.slope(x, 1) * Point<dim>::unit_vector(1);
  };
  known.quadrature = [&](const auto &cell) { return cell_rule<dim>(feature, cell); };
  return known.check(*mesh, problem, degree, 1e-4);
}

TEST_2D_3D(TracedEnclosure, NarrowFeatures)
{
  check_guaranteed_cases(dim, 60, check_case<dim>);
}

// One cell holds the dual solution exactly, so its error is rounding beside that of the solution.
TEST(TracedEnclosure, WithAnExactDualSolutionIn2d)
{
  EXPECT_TRUE(check_case<2>(376));
}
} // namespace
} // namespace hypercircle::testing::traced_enclosure
