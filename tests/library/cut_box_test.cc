// A datum that jumps along a smooth surface is integrated between two planes in each piece.

#include "extraction/mesh/mesh_reader.h"
#include "extraction/problem/datum_reader.h"
#include "integration/enclosure/cut_box.h"
#include "integration/rules/datum_modes.h"
#include "support/dimensions.h"
#include "support/discrete.h"
#include "support/random.h"

#include <gmock/gmock.h>

namespace hypercircle::testing::cut_box
{
namespace
{
using namespace dealii;

/// A plane that cuts off the corner at the origin leaves a simplex, whose moments are known.
TEST_2D_3D(CutBox, TheRegionsHaveTheMomentsOfTheirPolytopes)
{
  const internal::Coordinates legs = {0.7, 0.9, 0.4};
  const std::array<unsigned, 3> exponents = {4, 1, 3};
  internal::Lanes levels = -1.;
  for (unsigned corner = 0; corner < internal::n_lanes; ++corner)
    for (unsigned d = 0; d < dim; ++d)
      levels[corner] += internal::bit(corner, d) / legs[d];
  const double margin = 0.05;
  internal::LaneVector modes;
  internal::CutIntegrator(dim, 5).project({levels, margin}, modes);

  const internal::Rule rule = internal::Rule::gauss({dim, false}, 5);
  internal::LaneVector values(rule.size());
  internal::Space::modal({dim, false}, 4).values(rule).apply(modes.data(), values.data());
  internal::Lanes moments = 0.;
  for (unsigned q = 0; q < rule.size(); ++q)
  {
    double weight = rule.weights[q];
    for (unsigned d = 0; d < dim; ++d)
      weight *= std::pow(rule.point(q)[d], exponents[d]);
    moments += weight * values[q];
  }
  double of_simplex = 1.;
  double of_cube = 1.;
  double order = 0.;
  for (unsigned d = 0; d < dim; ++d)
  {
    of_simplex *= std::pow(legs[d], exponents[d] + 1.) * std::tgamma(exponents[d] + 1.);
    of_cube /= exponents[d] + 1.;
    order += exponents[d] + 1.;
  }
  of_simplex /= std::tgamma(order + 1.);
  EXPECT_NEAR(moments[0] / of_simplex, std::pow(1. - margin, order), 1e-8);
  EXPECT_NEAR((moments[0] + moments[1]) / of_simplex, std::pow(1. + margin, order), 1e-8);
  EXPECT_NEAR(moments[0] + moments[1] + moments[2], of_cube, 1e-15);
}

/// The slopes have any sign or are zero, and the planes may leave the box or hold its edges.
TEST_2D_3D(CutBox, TheRegionsHaveTheModesThatSamplesFind)
{
  Random random(dim);
  const internal::Space space = internal::Space::modal({dim, false}, 3);
  const internal::Rule rule = space.gauss(dim == 2 ? 200 : 60);
  const internal::TensorProduct to_modes = space.integrals(rule);
  const std::vector<internal::Coordinates> points = rule.points();
  internal::LaneVector modes;
  internal::LaneVector samples(rule.size());
  internal::LaneVector expected(space.size());
  for (unsigned i = 0; i < 30; ++i)
  {
    internal::CutBox cut(0., 0.25);
    cut.offset = std::round(random.between(-4., 4.)) / 4.;
    for (unsigned d = 0; d < dim; ++d)
      cut.slopes[d] =
          d == i % dim ? random.between(-2., 2.) : std::round(random.between(-2., 2.)) / 2.;
    internal::CutIntegrator(dim, 4).project(cut, modes);
    for (unsigned q = 0; q < rule.size(); ++q)
    {
      double level = cut.offset;
      for (unsigned d = 0; d < dim; ++d)
        level += cut.slopes[d] * (2. * points[q][d] - 1.);
      samples[q] = 0.;
      samples[q][level < -cut.margin ? 0 : level < cut.margin ? 1 : 2] = 1.;
    }
    to_modes.apply(samples.data(), expected.data());
    for (unsigned k = 0; k < 3 * space.size(); ++k)
      ASSERT_NEAR(modes[k / 3][k % 3], expected[k / 3][k % 3], dim == 2 ? 0.01 : 0.03) << i;
  }
}

TEST_2D_3D(CutBox, TheErrorOfTheMeanHoldsTheIntegralOverABall)
{
  Random random(dim);
  for (unsigned i = 0; i < 8; ++i)
  {
    Triangulation<dim> cells;
    (i % 2 == 0 ? make_cube<dim> : make_simplex_cube<dim>)(cells, 1 + i / 2);
    const Interpolant<dim> u(cells, 1, 0.);
    const Solution<dim> solution = u;
    const internal::Mesh mesh = extract_mesh(internal::Elements<dim>(solution));
    const double r = random.between(0.1, 0.4);
    const double c = random.between(r, 1. - r);
    const ScalarField<dim> ball = Formula<dim>(std::string("(3 + x) * ((x - c)^2 + (y - 0.45)^2") +
                                                   (dim == 3 ? " + (z - 0.52)^2" : "") + " < r^2)",
                                               {{"c", c}, {"r", r}});

    internal::CellData modes(mesh.n_owned, 1 + internal::n_error_entries);
    internal::DatumOnCells item;
    item.datum = internal::extract_datum("ball", ball);
    item.cells = internal::index_range(0, mesh.n_owned);
    item.target = [&](const unsigned k) { return modes[k]; };
    EXPECT_EQ(add_modes(mesh, {item}, [](unsigned) { return 0U; }).failure, "");
    const auto mean_of = [&](const unsigned entry)
    { return mesh.sum([&](const unsigned k) { return modes[k][entry]; }) / mesh.n_owned; };
    const double exact = (3. + c) * numbers::PI * r * r * (dim == 2 ? 1. : 4. / 3. * r);
    EXPECT_LE(std::abs(mean_of(0) - exact), mean_of(3)) << i;
    // A tetrahedron bends the cut, and so does a cube that holds the whole ball.
    EXPECT_LT(mean_of(3) / exact, dim == 2 ? 0.005 : i % 2 == 0 && i > 0 ? 0.03 : 0.7) << i;
  }
}
} // namespace
} // namespace hypercircle::testing::cut_box
