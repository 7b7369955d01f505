// The interval for a quantity: its terms, its rate, and what it refuses.

#include "support/dimensions.h"
#include "support/scenario.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/grid/grid_tools.h>

#include <gmock/gmock.h>

namespace hypercircle::testing::goal
{
namespace
{
using dealii::Point;
using ::testing::HasSubstr;

template <int dim>
Estimate<dim> solve_and_enclose(dealii::Triangulation<dim> &mesh, const Diffusion<dim> &problem,
                                const Quantity<dim> &quantity,
                                const models::Discretization &choices,
                                const GoalInterval<dim> &estimator = GoalInterval<dim>())
{
  const Solved<dim> solved(mesh, problem, choices, &quantity);
  return estimator.estimate(solved, vouched(problem), vouched(quantity), solved.dual_solution());
}

template <int dim>
void expect_inside(const double exact, const Estimate<dim> &goal)
{
  EXPECT_TRUE(goal.guaranteed) << goal.reason;
  EXPECT_LE(goal.interval->low, exact);
  EXPECT_GE(goal.interval->high, exact);
}

/// u = x (1 - x), between the sides 0 and 1 of a cube.
template <int dim>
struct Rod
{
  Rod()
  {
    make_cube(mesh, 2);
    problem.source = 2.;
    for (unsigned id = 2; id < 2 * dim; ++id)
      problem.neumann_ids.insert(id);
  }

  Forest<dim> mesh{MPI_COMM_WORLD};
  Diffusion<dim> problem;
};

TEST_2D_3D(Goal, IsExactIfEitherSolutionIs)
{
  Rod<dim> rod;
  refine_randomly(rod.mesh, 1, 0.4);
  const Estimate<dim> mean =
      solve_and_enclose<dim>(rod.mesh, rod.problem, {Formula<dim>("x^3")}, {2, 1, 1e-15});
  expect_inside(1. / 30., mean);
  EXPECT_LT(mean.value, 1e-12);

  // The dual solution x - 1 lies in Q1, and u does not.
  const Estimate<dim> flux =
      solve_and_enclose<dim>(rod.mesh, rod.problem, {0., 0., {0}}, {1, 1, 1e-15});
  expect_inside(-1., flux);
  EXPECT_LT(flux.value, 1e-12);
  EXPECT_GT(flux.primal->value, 0.05);
  EXPECT_TRUE(flux.proven) << flux.assumption;
  EXPECT_EQ(flux.kind, Kind::interval);
}

/// The dual solution lies in the space, so only the integral over the misfit can make it right.
TEST(Goal, IsExactForDirichletValuesThatAreMissed)
{
  Rod<2> rod;
  rod.problem.source = 0.;
  rod.problem.dirichlet_value = Formula<2>("exp(x) * sin(y)");
  rod.problem.neumann_value = Formula<2>("exp(x) * cos(y) * ny");
  const Estimate<2> goal =
      solve_and_enclose<2>(rod.mesh, rod.problem, {0., 0., {0}}, {1, 1, 1e-15});
  expect_inside(std::cos(1.) - 1., goal);
  EXPECT_LT(goal.value, 1e-6);
  EXPECT_GT(goal.primal->terms.at("dirichlet"), 0.01);
}

/// With u = 1 + x and u_h = 0, all of the error is the least lifting of the misfit.
TEST(Goal, BoundsWhatTheMisfitDoesInside)
{
  Rod<2> rod;
  rod.problem.source = 0.;
  rod.problem.neumann_ids.clear();
  rod.problem.dirichlet_value = Formula<2>("1 + x");
  const Interpolant<2> zero(rod.mesh, 1, 0.);
  // The weight has mean zero on each cell, and nothing that the flux space sees.
  const Quantity<2> quantity = {
      Formula<2>("6 * (2*x - floor(2*x))^2 - 6 * (2*x - floor(2*x)) + 1")};
  const Estimate<2> goal = GoalInterval<2>().estimate(zero, rod.problem, quantity, zero);
  expect_inside(0., goal);
  Diffusion<2> dual;
  dual.source = quantity.weight;
  const double lower = LowerBound<2>().estimate(zero, dual).value;
  EXPECT_NEAR(goal.terms.at("dirichlet"),
              goal.primal->value * std::sqrt(std::pow(goal.dual->value, 2) - lower * lower), 1e-6);
}

/// With a reaction and u = 1 on the boundary, zero has no residual, and the flux is its squared
/// error.
TEST(Goal, BoundsTheProductOfTwoMisfits)
{
  Rod<2> rod;
  rod.problem.source = 0.;
  rod.problem.reaction = rod.problem.dirichlet_value = 1.;
  const Interpolant<2> zero(rod.mesh, 1, 0.);
  expect_inside(2. * std::tanh(0.5),
                GoalInterval<2>().estimate(zero, rod.problem, {0., 0., {0, 1}}, zero));
}

TEST(Goal, EachDatumAddsWhatItsRuleMayMiss)
{
  Rod<2> rod;
  rod.problem.source = 0.;
  rod.problem.dirichlet_value = Formula<2>("x");
  const Interpolant<2> u(rod.mesh, 1, Formula<2>("x"));
  const auto terms_with = [&](const std::function<void(Diffusion<2> &)> &change,
                              const std::set<dealii::types::boundary_id> &ids, const char *dual)
  {
    Diffusion<2> problem = rod.problem;
    change(problem);
    const Interpolant<2> z(rod.mesh, 1, Formula<2>(dual));
    return GoalInterval<2>()
        .estimate(u, problem, {0., 0., ids}, {*u.mapping, u.dof_handler, z.values})
        .terms;
  };
  const auto plain = terms_with([](auto &) {}, {1}, "-x");
  EXPECT_EQ(plain.at("integration"), 0.);
  // The rounding of the coordinates adds at most 8 eps |x| / h.
  EXPECT_THAT(plain.at("rounding"),
              ::testing::AllOf(::testing::Gt(1e-13), ::testing::Lt(1e-13 + 2e-15)));
  for (const char *a : {"2 + sin(y)", "2 + sin(5*y)", "1 + (x^2 + y^2 < 0.5)"})
    EXPECT_GT(
        terms_with([&](auto &p) { p.coefficient = Formula<2>(a); }, {1}, "-x").at("integration"),
        1e-14)
        << a;
  EXPECT_GT(
      terms_with([](auto &p) { p.neumann_value = Formula<2>("abs(x - 0.3)^0.5"); }, {0, 1}, "-1")
          .at("integration"),
      1e-14);
}

/// All of the error is oscillation, on one cell.
TEST(Goal, TheOscillationsAddUp)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 1);
  Diffusion<2> problem;
  problem.source = Formula<2>("20*y^3 - 30*y^2 + 12*y - 1");
  const Estimate<2> goal = GoalInterval<2>().estimate(Interpolant<2>(mesh, 1, 0.), problem);
  EXPECT_NEAR(goal.interval->high, 2. / (7. * M_PI * M_PI), 1e-10);
}

TEST(Goal, TheComplianceLiesBetweenTheTwoEnergyBounds)
{
  Rod<2> rod;
  rod.problem.neumann_ids.clear();
  const Solved<2> solved(rod.mesh, rod.problem, 1);
  const Estimate<2> goal = GoalInterval<2>().estimate(solved, rod.problem);
  const double upper = EquilibratedFlux<2>().estimate(solved, rod.problem).value;
  const double lower = LowerBound<2>().estimate(solved, rod.problem).value;
  // The one unknown is 3 / 16, and its load 1 / 2.
  EXPECT_NEAR(goal.interval->low, 3. / 32. + lower * lower, 1e-10);
  EXPECT_NEAR(goal.interval->high, 3. / 32. + upper * upper, 1e-10);
  EXPECT_NEAR(goal.primal->value, upper, 1e-12);
}

TEST(Goal, TheIndicatorsWeighEachErrorByTheOther)
{
  Rod<2> rod;
  rod.mesh.refine_global(2);
  const Estimate<2> goal =
      solve_and_enclose<2>(rod.mesh, rod.problem, {Formula<2>("x < 0.25 && y < 0.5")}, {1});
  for (unsigned k = 0; k < goal.indicators.size(); ++k)
    EXPECT_NEAR(goal.indicators[k] / goal.value,
                std::hypot(goal.primal->indicators[k] / goal.primal->value,
                           goal.dual->indicators[k] / goal.dual->value) /
                    M_SQRT2,
                1e-8);
}

TEST(Goal, EnclosesTheMeanOverADiscOffTheMesh)
{
  Rod<2> rod;
  rod.mesh.refine_global(2);
  const ScalarField<2> disc =
      Formula<2>("((x - 0.31)^2 + (y - 0.43)^2 < r^2) / (pi * r^2)", {{"r", 0.11}});
  for (const ScalarField<2> &weight : {disc, ScalarField<2>(
                                                 [&](const Point<2> &x) {
                                                   return disc({x, 0, 0, {}});
                                                 })})
  {
    // u lies in the space, so the integration alone is left.
    const Estimate<2> goal = solve_and_enclose<2>(rod.mesh, rod.problem, {weight}, {2});
    expect_inside(0.31 * 0.69 - 0.11 * 0.11 / 4., goal);
    EXPECT_GT(goal.terms.at("integration"), 0.99 * goal.value);
    EXPECT_LT(goal.value, 4e-3);
    EXPECT_EQ(goal.assumption,
              weight.parts().trace
                  ? ""
                  : "the guarantee assumes that the weight has no feature narrower than 1");
  }
}

/// The dual solution must not depend on the rule with which a steep function meets the jump.
TEST(Goal, TheFluxConvergesWhereAnInterfaceCutsItsFaces)
{
  Rod<2> rod;
  rod.problem.source = 0.;
  rod.problem.coefficient = Formula<2>("if(y < 0.3137, 10, 1)");
  rod.problem.dirichlet_value = Formula<2>("x");
  std::vector<double> dual_bounds;
  for (unsigned i = 0; i < 2; ++i)
  {
    rod.mesh.refine_global(2);
    const Estimate<2> goal = solve_and_enclose<2>(rod.mesh, rod.problem, {0., 0., {1}}, {1});
    expect_inside(3.137 + 0.6863, goal);
    dual_bounds.push_back(goal.dual->value);
  }
  EXPECT_LT(dual_bounds[1], 0.7 * dual_bounds[0]);
}

/// Where these terms lead, Cauchy and Schwarz would give about the product of the bounds.
TEST(Goal, StaysSharpWithAStrongReactionOrRobinTerm)
{
  for (const bool is_robin : {false, true})
  {
    Rod<2> rod;
    rod.mesh.refine_global(2);
    rod.problem.source = Formula<2>(is_robin ? "0" : "x^2 * y");
    rod.problem.neumann_ids = {0, 1, 2, 3};
    rod.problem.reaction = is_robin ? 0. : 1e5;
    rod.problem.robin_coefficient = is_robin ? 30. : 0.;
    rod.problem.neumann_value = Formula<2>(is_robin ? "x^2 * y" : "0");
    const Quantity<2> quantity = {Formula<2>(is_robin ? "0" : "x * y^2"),
                                  Formula<2>(is_robin ? "x * y^2" : "0")};
    const GoalInterval<2> sharp(EquilibratedFlux<2>(FluxSpace::raviart_thomas, 1, 5),
                                LowerBound<2>(5));
    const Estimate<2> goal = solve_and_enclose<2>(rod.mesh, rod.problem, quantity, {1}, sharp);
    expect_inside(solve_and_enclose<2>(rod.mesh, rod.problem, quantity, {5}).interval->midpoint(),
                  goal);
    EXPECT_LT(goal.value, 0.2 * goal.primal->value * goal.dual->value) << is_robin;
  }
}

TEST(Goal, DoesNotDependOnTheUnits)
{
  const auto enclose = [](const double a, const double u, const double w)
  {
    Rod<2> rod;
    rod.problem.coefficient = a;
    rod.problem.source = a * u;
    const Estimate<2> goal =
        solve_and_enclose<2>(rod.mesh, rod.problem, {Formula<2>("w * x * y", {{"w", w}})}, {1});
    return Interval{goal.interval->low / u / w, goal.interval->high / u / w};
  };
  const Interval plain = enclose(1., 1., 1.);
  for (const auto &[a, u, w] :
       {std::array{1e-40, 1e30, 1.}, {1., 1e-170, 1e160}, {1e40, 1e100, 1e-140}})
  {
    EXPECT_NEAR(enclose(a, u, w).low, plain.low, 1e-10);
    EXPECT_NEAR(enclose(a, u, w).high, plain.high, 1e-10);
  }
}

TEST_2D_3D(Goal, RefusesWhatHasNoBound)
{
  Rod<dim> rod;
  const Solved<dim> solved(rod.mesh, rod.problem, 1);
  const auto refusal_of = [&](const Quantity<dim> &quantity)
  {
    std::string text =
        refusal([&] { GoalInterval<dim>().estimate(solved, rod.problem, quantity, solved); });
    EXPECT_EQ(
        refusal([&] { DualProblem<dim>(solved, rod.problem, quantity, dealii::QGauss<dim>(2)); }),
        text);
    return text;
  };
  EXPECT_THAT(refusal_of({0., 0., {9}}), HasSubstr("No boundary face has the flux id 9"));
  EXPECT_THAT(refusal_of({std::nan("")}), HasSubstr("The weight is not finite"));
  EXPECT_THAT(
      refusal(
          [&] {
            DualProblem<dim>(solved, rod.problem, {0., 0., {0}}, dealii::QGaussSimplex<dim>(2));
          }),
      HasSubstr("kind of cell"));
  const Solved<dim> other(rod.mesh, rod.problem, 1);
  EXPECT_THAT(refusal([&] { GoalInterval<dim>().estimate(solved, rod.problem, {1.}, other); }),
              HasSubstr("DoFHandler"));

  rod.problem.neumann_ids.clear();
  EXPECT_THAT(GoalInterval<dim>().estimate(solved, rod.problem, {0., 0., {0}}, solved).reason,
              HasSubstr("infinite energy"));
  EXPECT_THAT(refusal_of({0., 1.}), HasSubstr("no Neumann ids"));
  rod.problem.convection = Point<dim>::unit_vector(0);
  EXPECT_THAT(refusal_of({1.}), HasSubstr("'goal' does not take convection"));
}

TEST(Goal, SaysWhyItIsNotGuaranteed)
{
  Rod<2> rod;
  const Solved<2> solved(rod.mesh, rod.problem, 1);
  const auto reason = [&](const Quantity<2> &quantity)
  {
    const Estimate<2> goal = GoalInterval<2>().estimate(solved, rod.problem, quantity, solved);
    EXPECT_FALSE(goal.guaranteed || goal.proven);
    return goal.reason;
  };
  EXPECT_THAT(reason({Formula<2>("1 / ((x - 0.3)^2 + (y - 0.4)^2)")}),
              HasSubstr("the weight is not seen to be square integrable"));
  rod.problem.source = Formula<2>("x - 0.5");
  rod.problem.neumann_ids = {0, 1, 2, 3};
  EXPECT_THAT(reason({1.}),
              ::testing::AllOf(HasSubstr("for the dual solution"), HasSubstr("must cancel")));
}

/// With Dirichlet values that no element meets, Robin faces, a reaction and a flux.
template <int dim>
void expect_second_order(Recipe recipe, const unsigned coarse, const double tolerance = 1e-14)
{
  SCOPED_TRACE(::testing::PrintToString(recipe));
  recipe.variable_coefficient = true;
  recipe.reaction = 1.;
  Scenario<dim> s(recipe, MPI_COMM_SELF);
  s.discretization.solver_tolerance = tolerance;
  const double length = dealii::GridTools::compute_bounding_box(s.mesh).side_length(0);
  s.set_boundary_ids([&](const Point<dim> &x)
                     { return x[0] < 1e-9            ? 0
                              : x[0] > length - 1e-9 ? 1
                                                     : 2; });
  s.problem.neumann_ids = {2};
  s.problem.neumann_value = s.normal_flux;
  s.add_robin_term(2.);
  const Quantity<dim> quantity = {Formula<dim>("cos(x + 2*y)"), Formula<dim>("exp(x)"), {0}};
  const double exact = s.exact(quantity);

  std::vector<double> ratios;
  for (const unsigned refinements : {coarse, 1U, 1U})
  {
    s.mesh.refine_global(refinements);
    const Solved<dim> solved(s.mesh, s.problem, s.discretization, &quantity);
    const Estimate<dim> goal =
        GoalInterval<dim>().estimate(solved, s.problem, quantity, solved.dual_solution());
    expect_inside(exact, goal);
    ratios.push_back((goal.value - goal.terms.at("rounding")) /
                     (s.error(solved) * goal.dual->value));
  }
  // A term of first order would at least double the ratio each time.
  EXPECT_LT(ratios[2], tolerance < 1e-10 ? ratios[0] : 1.5) << ::testing::PrintToString(ratios);
}

TEST(GoalRates, AreThoseOfTheProductOfTheErrors)
{
  Recipe recipe;
  recipe.distortion = 0.15;
  recipe.random_refinements = 1;
  for (recipe.degree = 1; recipe.degree <= 4; ++recipe.degree)
    expect_second_order<2>(recipe, recipe.degree < 3 ? 1 : 0);
  recipe.degree = 2;
  expect_second_order<2>(recipe, 1, 1e-4);
  recipe.tensor_coefficient = true;
  recipe.cells = Cells::simplices;
  expect_second_order<2>(recipe, 1);
  recipe.cells = Cells::cubes;
  recipe.degree = 1;
  recipe.random_refinements = 0;
  expect_second_order<3>(recipe, 0);
}

TEST_2D_3D(Ranks, GiveOneInterval)
{
  Recipe recipe;
  recipe.boundary = Boundary::mixed;
  recipe.distortion = 0.1;
  recipe.random_refinements = 4 - dim;
  recipe.max_degree = 5 - dim;
  const auto enclose = [&](MPI_Comm communicator, const unsigned n_threads)
  {
    Scenario<dim> s(recipe, communicator);
    s.add_robin_term(Formula<dim>("if(x < 0.5, 1, 1e3)"));
    Quantity<dim> quantity = {Formula<dim>("x + y < 0.7"), 1.};
    for (const auto id : s.mesh.get_boundary_ids())
      if (s.problem.neumann_ids.count(id) == 0)
        quantity.flux_ids.insert(id);
    quantity.flux_ids = dealii::Utilities::MPI::compute_set_union(quantity.flux_ids, communicator);
    const unsigned before = dealii::MultithreadInfo::n_threads();
    dealii::MultithreadInfo::set_thread_limit(n_threads);
    const Estimate<dim> goal = solve_and_enclose<dim>(
        s.mesh, s.problem, quantity, s.discretization,
        GoalInterval<dim>(EquilibratedFlux<dim>(FluxSpace::raviart_thomas, 0, 3),
                          LowerBound<dim>(3)));
    dealii::MultithreadInfo::set_thread_limit(before);
    return goal.interval.value();
  };
  const Interval alone = enclose(MPI_COMM_SELF, 1);
  const Interval shared = enclose(MPI_COMM_WORLD, 2);
  EXPECT_NEAR(shared.low, alone.low, 1e-6 * (alone.high - alone.low));
  EXPECT_NEAR(shared.high, alone.high, 1e-6 * (alone.high - alone.low));
}
} // namespace
} // namespace hypercircle::testing::goal
