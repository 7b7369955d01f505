// The bounds for Stokes' equations: exactness, sharpness, refusals, and independence of the ranks.

#include "support/dimensions.h"
#include "support/known_flow.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <gmock/gmock.h>

namespace hypercircle::testing::stokes
{
namespace
{
using namespace dealii;
using ::testing::AllOf;
using ::testing::Ge;
using ::testing::HasSubstr;
using ::testing::Le;

template <int dim>
KnownFlow<dim> shear_waves()
{
  const auto e = [](const unsigned d) { return Point<dim>::unit_vector(d); };
  KnownFlow<dim> flow;
  flow.waves = {{2. * e(0) - 3. * e(1), 3. * e(0) + 2. * e(1), 0.4},
                {e(0) + 2. * e(dim - 1), 4. * e(0) - 2. * e(dim - 1), 1.1}};
  flow.of_pressure = {{}, e(0) + 2. * e(1), 0.3};
  return flow;
}

/// The bounds for the Galerkin solution of a known flow, and its error.
template <int dim>
struct Bounded
{
  Bounded(Triangulation<dim> &mesh, const KnownFlow<dim> &flow, const models::FlowJob<dim> &job)
  {
    models::FlowSolver<dim> solver(mesh, job, {2, 1, 1e-13});
    solver.solve([](const char *) {});
    error = flow.error(solver.solution());
    upper = EquilibratedFlux<dim>().estimate(solver.solution(), job.problem);
    lower = LowerBound<dim>().estimate(solver.solution(), job.problem);
    EXPECT_TRUE(upper.guaranteed) << upper.reason;
    EXPECT_TRUE(lower.guaranteed) << lower.reason;
  }

  double error = 0.;
  Estimate<dim> upper, lower;
};

/// A velocity and a pressure that are given by formulas, on a square with hanging nodes.
struct Given
{
  explicit Given(const std::string &fields,
                 const FiniteElement<2> &fe = FESystem<2>(FE_Q<2>(2), 2, FE_Q<2>(1), 1))
  {
    make_cube(mesh, 4);
    refine_where<2>(mesh, [](const Point<2> &x) { return x.norm() < 0.5; });
    dof_handler.distribute_dofs(fe);
    values.reinit(dof_handler.n_dofs());
    VectorTools::interpolate(dof_handler, Formula<2>(fields), values);
  }

  Estimate<2> upper() const
  {
    return EquilibratedFlux<2>().estimate({dof_handler, values}, problem);
  }
  Estimate<2> lower() const { return LowerBound<2>().estimate({dof_handler, values}, problem); }

  Triangulation<2> mesh;
  DoFHandler<2> dof_handler{mesh};
  Vector<double> values;
  Stokes<2> problem;
};

TEST_2D_3D(Flow, ASolutionInTheSpaceHasNoError)
{
  KnownFlow<dim> flow = shear_waves<dim>();
  flow.is_polynomial = true;
  for (const unsigned kind : {0, 1, 2})
  {
    Triangulation<dim> mesh;
    (kind == 2 ? make_simplex_cube<dim> : make_cube<dim>)(mesh, 2);
    if (kind < 2)
      refine_where<dim>(mesh, [](const Point<dim> &x) { return x.norm() < 0.5; });
    models::FlowJob<dim> job = kind == 0 ? flow.job() : flow.job({1, 3});
    job.has_discontinuous_pressure = kind == 1;
    const Bounded<dim> bounds(mesh, flow, job);
    EXPECT_LT(bounds.upper.value, 1e-7) << kind << ::testing::PrintToString(bounds.upper.terms);
    EXPECT_LT(bounds.lower.value, 1e-9) << kind;
  }
}

TEST(Flow, TheBoundsAreSharpInChannelsOfAnyLength)
{
  const KnownFlow<2> flow = shear_waves<2>();
  for (const bool has_simplices : {false, true})
    for (const unsigned length : {1, 16})
    {
      Triangulation<2> mesh;
      if (has_simplices)
        GridGenerator::subdivided_hyper_rectangle_with_simplices(mesh, {12 * length, 12}, {},
                                                                 {1. * length, 1.});
      else
        GridGenerator::subdivided_hyper_rectangle(mesh, {12 * length, 12}, {}, {1. * length, 1.});
      const Bounded<2> bounds(mesh, flow, flow.job());
      EXPECT_THAT(bounds.upper.value / bounds.error, AllOf(Ge(1.), Le(1.3))) << length;
      EXPECT_THAT(bounds.lower.value / bounds.error, AllOf(Ge(0.7), Le(1.))) << length;
    }
}

TEST(Flow, TheBoundsSeeADivergenceThatLeavesNoResidual)
{
  // The pressure cancels the stress of this expansion. The solution is at rest, so the error has
  // the energy 2 mu |I|^2 = 12.
  Given given("x; y; 6");
  given.problem.viscosity = 3.;
  given.problem.slip_ids = {0, 2};
  given.problem.neumann_ids = {1, 3};
  EXPECT_THAT(given.upper().value / std::sqrt(12.), AllOf(Ge(1.), Le(1.1)));
  EXPECT_THAT(given.lower().value / std::sqrt(12.), AllOf(Ge(0.99), Le(1.)));
  EXPECT_LT(given.upper().terms.at("flux"), 1e-10);
}

TEST(Flow, TheBoundCoversAnInflowThatTheSolutionMisses)
{
  // The solution is (y - y^2, 0) with the pressure -2 x. Its energy is 1/3.
  Given given("0; 0; 0");
  given.problem.dirichlet_value = Formula<2>("y - y^2; 0");
  const Estimate<2> bound = given.upper();
  EXPECT_TRUE(bound.guaranteed) << bound.reason;
  EXPECT_THAT(bound.value * std::sqrt(3.), AllOf(Ge(1.), Le(2.)));
  EXPECT_LE(given.lower().value * std::sqrt(3.), 1.);
}

TEST(Flow, TheBoundCoversWallValuesThatNoPolynomialHolds)
{
  // This potential flow has the energy 2 k.
  Given given("0; 0; 0");
  given.problem.dirichlet_value =
      Formula<2>("cos(400 * pi * x) * exp(-400 * pi * y); -sin(400 * pi * x) * exp(-400 * pi * y)");
  const Estimate<2> bound = given.upper();
  EXPECT_TRUE(bound.guaranteed) << bound.reason;
  EXPECT_GE(bound.value, std::sqrt(800. * numbers::PI));
}

TEST(Flow, KornsIdentityHeedsTheErrorOnTheWalls)
{
  // The solution is at rest, so the error has the energy 2 |I|^2 = 4.
  EXPECT_THAT(Given("x; y; 0").lower().value, AllOf(Ge(1.99), Le(2.)));
}

TEST(Flow, TheErrorOfThePressureIsNoPartOfTheLowerBound)
{
  Given given("0; 0; sin(5 * x) * y");
  EXPECT_EQ(given.lower().value, 0.);
  given.problem.neumann_ids = {1};
  EXPECT_EQ(given.lower().value, 0.);
}

TEST(Flow, BadInputIsRefused)
{
  Given given("0; 0; 0");
  const auto message = [](const Given &any) { return refusal([&] { any.upper(); }); };
  given.problem.dirichlet_value = Formula<2>("-2.5 * x; 0");
  EXPECT_THAT(message(given), HasSubstr("net inflow 2.5."));
  given.problem.neumann_ids = {3};
  EXPECT_TRUE(given.upper().guaranteed);
  given.problem.viscosity = -1.;
  EXPECT_THAT(message(given), HasSubstr("viscosity"));

  EXPECT_THAT(message(Given("0; 0", FESystem<2>(FE_Q<2>(2), 2))), HasSubstr("for the pressure"));
  EXPECT_THAT(message(Given("0; 0; 0", FESystem<2>(FE_Q<2>(1), 3))), HasSubstr("degree 1"));
}

TEST_2D_3D(Ranks, GiveTheSameBoundsForStokes)
{
  const KnownFlow<dim> flow = shear_waves<dim>();
  for (const bool is_closed : {false, true})
  {
    const auto bounds = [&](MPI_Comm communicator, const unsigned n_threads)
    {
      Forest<dim> mesh(communicator);
      make_cube(mesh, dim == 2 ? 6 : 2);
      refine_randomly(mesh, 5, dim == 2 ? 0.3 : 0.2);
      const unsigned before = MultithreadInfo::n_threads();
      MultithreadInfo::set_thread_limit(n_threads);
      const Bounded<dim> result(mesh, flow, is_closed ? flow.job() : flow.job({1}));
      MultithreadInfo::set_thread_limit(before);
      EXPECT_THAT(result.error, AllOf(Ge(result.lower.value), Le(result.upper.value)));
      return std::pair(result.upper.value, result.lower.value);
    };
    const auto alone = bounds(MPI_COMM_SELF, 1);
    const auto shared = bounds(MPI_COMM_WORLD, 2);
    EXPECT_NEAR(shared.first / alone.first, 1., 1e-4) << is_closed;
    EXPECT_NEAR(shared.second / alone.second, 1., 1e-4) << is_closed;
  }
}
} // namespace
} // namespace hypercircle::testing::stokes
