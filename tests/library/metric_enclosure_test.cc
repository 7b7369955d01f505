// The bounds and the interval hold on cells that taper down to 1 : 1e9, and on cells that lie up to
// 1e7 of their sizes from the origin.

#include "support/cases.h"
#include "support/dimensions.h"
#include "support/known_solution.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::testing::metric_enclosure
{
namespace
{
using namespace dealii;

/// A Gauss rule on pieces that shrink towards 0, down to this size.
Quadrature<1> graded_rule(const double least)
{
  const QGauss<1> gauss(8);
  std::vector<Point<1>> points;
  std::vector<double> weights;
  for (double to = 1.; to > 0.;)
  {
    const double from = to < least ? 0. : to / 3.;
    for (unsigned q = 0; q < gauss.size(); ++q)
    {
      points.emplace_back(from + (to - from) * gauss.point(q)[0]);
      weights.push_back((to - from) * gauss.weight(q));
    }
    to = from;
  }
  return {points, weights};
}

/// A harmonic function: the angle round the origin, the logarithm of the distance, or a wave.
struct Harmonic
{
  template <typename Number>
  Number value(const Number &x, const Number &y) const
  {
    return sort == 0   ? std::atan2(y, x)
           : sort == 1 ? std::log(x * x + y * y) / 2.
                       : std::exp(x) * std::cos(y);
  }

  template <typename Number>
  std::array<Number, 2> gradient(const Number &x, const Number &y) const
  {
    const Number squared = x * x + y * y;
    if (sort == 2)
      return {std::exp(x) * std::cos(y), -std::exp(x) * std::sin(y)};
    return {(sort == 0 ? -y : x) / squared, (sort == 0 ? x : y) / squared};
  }

  unsigned sort;
};

/// The domain is the wedge |y| < opening * x from x = tip to 1, or in 3D that times [0, 1] or a
/// pyramid. It is moved by a whole number, so that the true positions have no rounding.
template <int dim>
bool check_case(const unsigned seed)
{
  Random random(seed + (std::uint64_t{9} << 32U));
  const bool is_far = seed % 2 == 1;
  const bool is_pyramid = dim == 3 && random.chance(0.5);
  const double tip = is_far ? random.between(0.3, 0.8)
                            : std::pow(10., -random.between(0., is_pyramid ? 4.5 : 9.)) / 2.;
  const double opening = random.between(0.2, 1.5);
  const unsigned n = 1 + random.below(dim == 2 ? 3 : 2);
  const unsigned degree = 1 + random.below(dim == 3 ? 2 : is_far ? 6 : 3);
  const Harmonic u{is_far ? 2 : random.below(3)};
  const bool is_box = is_far && random.chance(0.5);
  Tensor<1, dim> origin;
  for (unsigned d = 0; d < dim && is_far; ++d)
    origin[d] = std::round(std::pow(10., random.between(2., 7.)) * (1. - tip) / n);
  SCOPED_TRACE(::testing::Message() << "seed " << seed << ", tip " << tip << ", origin " << origin
                                    << ", degree " << degree);

  Triangulation<dim> coarse;
  make_cube(coarse, n);
  GridTools::transform(
      [&](Point<dim> x)
      {
        x[0] = tip + (1. - tip) * x[0];
        for (unsigned d = 1; d < (is_pyramid ? 3 : 2) && !is_box; ++d)
          x[d] = opening * x[0] * (2. * x[d] - 1.);
        return x + origin;
      },
      coarse);
  Forest<dim> mesh(MPI_COMM_SELF);
  mesh.copy_triangulation(coarse);

  // A varying coefficient is a function of u, so the source is a multiple of |grad u|^2.
  const double variation = random.chance(0.3) ? 0.3 : 0.;
  const auto value = [&](const auto &x) { return u.value(x[0] - origin[0], x[1] - origin[1]); };
  const auto gradient = [&](const auto &x)
  { return u.gradient(x[0] - origin[0], x[1] - origin[1]); };
  const double factor = u.sort == 2 ? variation : 0.;
  const auto coefficient = [&](const auto &x) { return 1. + factor * value(x); };
  Diffusion<dim> problem;
  problem.coefficient = traced<dim>(coefficient);
  problem.source = traced<dim>(
      [&](const auto &x)
      { return -factor * (std::pow(gradient(x)[0], 2) + std::pow(gradient(x)[1], 2)); });
  problem.dirichlet_value = traced<dim>(value);
  for (unsigned id = 0; id < 2 * dim; ++id)
    if (id != 2 && random.chance(0.5))
      problem.neumann_ids.insert(id);
  if (!problem.neumann_ids.empty())
    problem.neumann_value = traced<dim>(
        [&](const auto &x)
        { return coefficient(x) * (gradient(x)[0] * x.normal[0] + gradient(x)[1] * x.normal[1]); });

  KnownSolution<dim> known;
  known.value = [&](const Point<dim> &x) { return u.value(x[0], x[1]); };
  known.coefficient = [&](const Point<dim> &x) { return 1. + factor * u.value(x[0], x[1]); };
  known.gradient = [&](const Point<dim> &x)
  {
    const auto [dx, dy] = u.gradient(x[0], x[1]);
    return dx * Point<dim>::unit_vector(0) + dy * Point<dim>::unit_vector(1);
  };
  known.quadrature = [&](const auto &cell) -> Quadrature<dim>
  {
    const Quadrature<1> along = graded_rule(cell->vertex(0)[0] - origin[0]);
    if constexpr (dim == 2)
      return QAnisotropic<dim>(along, QGauss<1>(20));
    else
      return QAnisotropic<dim>(along, QGauss<1>(16), QGauss<1>(6));
  };
  return known.check(mesh, problem, degree, 1e-6, origin);
}

TEST_2D_3D(MetricEnclosure, TaperedAndFarCells)
{
  check_guaranteed_cases(dim, 60, check_case<dim>);
}
} // namespace
} // namespace hypercircle::testing::metric_enclosure
