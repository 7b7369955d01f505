// The map of the true cells, and how sharp the bounds are on a disc.

#include "support/dimensions.h"
#include "support/discrete.h"
#include "support/elastic_scenario.h"
#include "support/round_domain.h"

#include <hypercircle/hypercircle.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/manifold_lib.h>

namespace hypercircle::testing::shape
{
namespace
{
using namespace dealii;
using ::testing::HasSubstr;

/// The unit disc with f = 1, where u = (1 - r^2) / 4.
class Disc : public ::testing::Test
{
protected:
  Disc()
  {
    GridGenerator::hyper_ball(mesh);
    problem.source = 1.;
  }

  double error(const Solution<2> &solution) const
  {
    return energy_error<2>(solution, problem, 0.,
                           [](const Point<2> &x) { return Tensor<1, 2>(-x / 2.); });
  }

  Forest<2> mesh{MPI_COMM_SELF};
  Diffusion<2> problem;
};

TEST_2D_3D(Shape, TheMapPutsTheBoundaryOnTheSphere)
{
  Triangulation<dim> mesh;
  GridGenerator::hyper_ball(mesh);
  mesh.refine_global(1);
  refine_randomly(mesh, 1, 0.2);
  const Interpolant<dim> u(mesh, 1, 0.);
  const auto one = [](const TruePoint<dim> &) { return 1.; };
  const auto zero = [](const TruePoint<dim> &) { return 0.; };
  const auto off_sphere = [](const TruePoint<dim> &point) { return std::abs(point.x.norm() - 1.); };
  const double tolerance = dim == 2 ? 1e-10 : 1e-6;
  EXPECT_NEAR(integrate_on_true_cells<dim>(u, one), dim == 2 ? M_PI : 4. * M_PI / 3., tolerance);
  EXPECT_LT(integrate_on_true_cells<dim>(u, zero, {0}, off_sphere), tolerance);
  EXPECT_THAT(refusal([&] { ShapeMap<dim>(u).values(mesh.n_active_cells(), {Point<dim>()}); }),
              HasSubstr("cell"));
}

TEST_F(Disc, TheBoundIsSharpAndFallsAtTheRateOfTheError)
{
  for (const auto &[degree, mapping, limit] :
       {std::tuple(1U, 1U, 1.5), {2U, 1U, 2.5}, {2U, 2U, 1.5}, {3U, 3U, 1.5}})
  {
    mesh.clear();
    GridGenerator::hyper_ball(mesh);
    mesh.refine_global(degree == 1 ? 4 : 3);
    std::vector<double> effectivities;
    for (unsigned level = 0; level < 2; ++level, mesh.refine_global(level % 2))
    {
      const Solved<2> solved(mesh, problem, {degree, mapping, 1e-14});
      const Estimate<2> upper = EquilibratedFlux<2>().estimate(solved, problem);
      EXPECT_TRUE(upper.proven) << upper.reason << upper.assumption;
      effectivities.push_back(upper.value / error(solved));
      if (std::getenv("HYPERCIRCLE_TEST_LOG") != nullptr)
        std::printf("degree %u mapping %u unknowns %u effectivity %.3f\n", degree, mapping,
                    static_cast<unsigned>(solved.solution().dof_handler.n_dofs()),
                    effectivities.back());
    }
    SCOPED_TRACE(::testing::Message() << "degree " << degree << ", mapping " << mapping);
    EXPECT_THAT(effectivities,
                ::testing::Each(::testing::AllOf(::testing::Ge(1.), ::testing::Le(limit))));
    EXPECT_LT(effectivities[1], 1.1 * effectivities[0]);
  }
}

TEST_F(Disc, TheShareOfTheShapeLiesAtTheBoundary)
{
  mesh.refine_global(3);
  const Estimate<2> upper = EquilibratedFlux<2>().estimate(Solved<2>(mesh, problem, 2), problem);
  EXPECT_GT(upper.geometry, 0.1 * upper.value);
  EXPECT_LE(upper.geometry, upper.value);
  EXPECT_NEAR(upper.geometry_indicators.l2_norm(), upper.geometry, 1e-12);
  for (const auto &cell : mesh.active_cell_iterators())
  {
    const double share = upper.geometry_indicators[cell->active_cell_index()];
    EXPECT_LE(share, upper.indicators[cell->active_cell_index()]);
    EXPECT_TRUE(share == 0. || cell->center().norm() > 0.7);
  }
}

TEST_F(Disc, AMappingThatMovesTheVerticesGivesTheShape)
{
  mesh.refine_global(2);
  MappingQCache<2> doubled(1);
  doubled.initialize(
      MappingQ<2>(1), mesh, [](const auto &, const Point<2> &x) { return 2. * x; }, false);
  const Interpolant<2> u(mesh, 1, 0.);
  const Solution<2> solution(doubled, u.dof_handler, u.values);
  EXPECT_NEAR(integrate_on_true_cells<2>(solution, [](const TruePoint<2> &) { return 1.; }),
              32. * std::sin(M_PI / 8.), 1e-12);
  EXPECT_EQ(EquilibratedFlux<2>().estimate(solution, problem).geometry, 0.);
}

TEST_F(Disc, AKeptSetupFollowsANewManifold)
{
  mesh.refine_global(2);
  const Solved<2> solved(mesh, problem, 2);
  SetupCache cache;
  const auto expect_same = [&]
  {
    const double fresh = EquilibratedFlux<2>().estimate(solved, problem).value;
    for (unsigned call = 0; call < 2; ++call)
      EXPECT_NEAR(EquilibratedFlux<2>().estimate({solved, cache}, problem).value, fresh,
                  1e-10 * fresh);
    return fresh;
  };
  const double of_disc = expect_same();
  mesh.set_manifold(0, FlatManifold<2>());
  EXPECT_LT(expect_same(), 0.5 * of_disc);
}

TEST(Shape, TheGapsOfMappingQAtHangingNodesAreClosed)
{
  Triangulation<2> ring;
  GridGenerator::hyper_shell(ring, Point<2>(), 0.5, 1.);
  ring.refine_global();
  refine_where<2>(ring, [](const Point<2> &x) { return x.norm() < 0.7; });
  Diffusion<2> problem;
  problem.dirichlet_value = Formula<2>("x * y");
  const Interpolant<2> u(ring, 2, problem.dirichlet_value, 3);
  const MappingQ<2> mapping(3);
  const Solution<2> solution(mapping, u.dof_handler, u.values);
  const double error = energy_error<2>(solution, problem, 0.,
                                       [](const Point<2> &x) {
                                         return Tensor<1, 2>({x[1], x[0]});
                                       });
  const Estimate<2> upper = EquilibratedFlux<2>().estimate(solution, problem);
  EXPECT_TRUE(upper.guaranteed) << upper.reason;
  EXPECT_GE(upper.value, error);
  EXPECT_NEAR(integrate_on_true_cells<2>(solution, [](const TruePoint<2> &) { return 1.; }),
              0.75 * M_PI, 1e-10);
}

/// The top of the unit square is bent to y = 1 + height(x).
class BentTop : public ChartManifold<2>
{
public:
  explicit BentTop(double (*height)(double)) : height(height) {}

  std::unique_ptr<Manifold<2>> clone() const override { return std::make_unique<BentTop>(height); }
  Point<2> pull_back(const Point<2> &x) const override { return {x[0], x[1] - height(x[0])}; }
  Point<2> push_forward(const Point<2> &x) const override { return {x[0], x[1] + height(x[0])}; }

private:
  double (*height)(double);
};

Estimate<2> enclose(double (*height)(double), const unsigned refinements,
                    const Diffusion<2> &problem, const Quantity<2> &quantity)
{
  Forest<2> mesh(MPI_COMM_SELF);
  make_cube(mesh, 1);
  mesh.begin()->face(3)->set_manifold_id(1);
  mesh.set_manifold(1, BentTop(height));
  mesh.refine_global(refinements);
  const Solved<2> solved(mesh, problem, {}, &quantity);
  return GoalInterval<2>().estimate(solved, problem, quantity, solved.dual_solution());
}

/// With u = 1, the integral of u is the area.
Estimate<2> enclose_area(double (*height)(double), const unsigned refinements)
{
  Diffusion<2> problem;
  problem.dirichlet_value = 1.;
  Quantity<2> quantity;
  quantity.weight = 1.;
  return enclose(height, refinements, problem, quantity);
}

/// It vanishes at the nodes of degree 8. So the polynomial cell is the unit square, and only the
/// remainder knows of the bumps.
double hidden_bumps(const double x)
{
  static const QGaussLobatto<1> nodes(9);
  double product = 65536.;
  for (const Point<1> &node : nodes.get_points())
    product *= x - node[0];
  return 1e-5 * product * product;
}

double slope_of_bumps()
{
  double slope = 0.;
  for (unsigned i = 0; i < 1000; ++i)
    slope =
        std::max(slope, std::abs(hidden_bumps(1e-3 * i + 1e-6) - hidden_bumps(1e-3 * i)) / 1e-6);
  return slope;
}

TEST(Shape, TheRemainderTurnsAStressAgainstTheRotations)
{
  Forest<2> mesh(MPI_COMM_SELF);
  make_cube(mesh, 1);
  mesh.begin()->face(3)->set_manifold_id(1);
  mesh.set_manifold(1, BentTop(hidden_bumps));
  LinearElasticity<2> bar;
  bar.material = LameConstants<2>{0., 0.5};
  bar.dirichlet_value = Formula<2>("x; 0");
  bar.neumann_ids = {2, 3};
  const Estimate<2> bound = EquilibratedFlux<2>().estimate(SolvedSolid<2>(mesh, bar, {}), bar);
  EXPECT_TRUE(bound.guaranteed) << bound.reason;

  // The unit stress is exact on the square. On the true cell it changes by twice the slope, and the
  // strain of a test function by the slope times its gradient, which Korn's constant bounds.
  EXPECT_THAT(bound.value / slope_of_bumps() / (3. + std::hypot(1., 3.5576)),
              ::testing::AllOf(::testing::Ge(1.), ::testing::Le(20.)));
}

TEST(Shape, TheRemainderChangesTheMeasureTheEnergyAndTheData)
{
  const QGauss<1> rule(10);
  double mean = 0.;
  for (unsigned q = 0; q < rule.size(); ++q)
    mean += rule.weight(q) * hidden_bumps(rule.point(q)[0]);
  const auto expect_inside = [](const Estimate<2> &goal, const double value)
  {
    EXPECT_TRUE(goal.guaranteed) << goal.reason;
    EXPECT_LE(std::abs(goal.interval->midpoint() - value), goal.value)
        << ::testing::PrintToString(goal.terms);
  };
  expect_inside(enclose_area(hidden_bumps, 0), 1. + mean);

  // The fluxes through the bottom are right to first order in the height.
  Diffusion<2> problem;
  problem.neumann_ids = {0, 1};
  Quantity<2> quantity;
  quantity.flux_ids = {2};
  problem.dirichlet_value = Formula<2>("boundary == 2");
  expect_inside(enclose(hidden_bumps, 0, problem, quantity), 1. - mean);

  // To first order, the energy product of u = 1 - y with itself changes by up to four times the
  // slope of the bumps: twice for the measure, and once for each gradient.
  EXPECT_THAT(enclose(hidden_bumps, 0, problem, quantity).terms.at("geometry") /
                  (4. * slope_of_bumps()),
              ::testing::AllOf(::testing::Ge(1.), ::testing::Le(20.)));

  problem.dirichlet_value = Formula<2>("y * (1 - y)");
  expect_inside(enclose(hidden_bumps, 0, problem, quantity), mean);
}

TEST(Shape, AnyManifoldIsFollowedButOnlySampled)
{
  // Ripples that the coarse cells do not resolve, and a kink that lies on no vertex.
  const auto ripples = [](const double x) { return 0.002 * std::pow(std::sin(7. * M_PI * x), 2); };
  const auto kink = [](const double x) { return 0.03 * std::min(3. * x, 1.5 * (1. - x)); };
  for (const auto &[height, area] : {std::pair(+ripples, 1.001), {+kink, 1.015}})
    for (unsigned refinements = 0; refinements < 5; ++refinements)
    {
      const Estimate<2> goal = enclose_area(height, refinements);
      EXPECT_FALSE(goal.proven);
      EXPECT_THAT(goal.guaranteed ? goal.assumption : goal.reason,
                  HasSubstr(goal.guaranteed ? "samples of the manifolds" : "too coarse"));
      EXPECT_TRUE(!goal.guaranteed || (goal.interval->low <= area && area <= goal.interval->high))
          << area << ", " << refinements;
      EXPECT_TRUE(goal.guaranteed || refinements < 4 || height == +kink);
    }
}
} // namespace
} // namespace hypercircle::testing::shape
