// What `guaranteed` promises, and the ways in which a program can misstate its problem.

#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/base/function_parser.h>
#include <deal.II/base/multithread_info.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/vector_tools_interpolate.h>

#include <cfenv>

namespace hypercircle::testing::trust
{
namespace
{
using namespace dealii;
using ::testing::AllOf;
using ::testing::HasSubstr;

/// The unit square with 4 x 4 cells, and u_h = 0.
class Trust : public ::testing::Test
{
protected:
  static const Triangulation<2> &filled(Triangulation<2> &mesh)
  {
    make_cube(mesh, 4);
    return mesh;
  }
  Estimate<2> upper() const { return EquilibratedFlux<2>().estimate(u, problem); }
  Estimate<2> lower() const { return LowerBound<2>().estimate(u, problem); }
  Estimate<2> interval(const Quantity<2> &quantity) const
  {
    return GoalInterval<2>().estimate(u, problem, quantity, u);
  }

  Triangulation<2> mesh;
  const Interpolant<2> u{filled(mesh), 1, 0.};
  Diffusion<2> problem;
};

/// A heater of the power 1 that lies between all Gauss points.
constexpr const char *heater =
    "if((x - 0.3117)^2 + (y - 0.6203)^2 < 0.002^2, 1 / (pi * 0.002^2), 0)";

TEST_F(Trust, SamplesThatNobodyVouchesForGiveNoGuarantee)
{
  // The hat at (0.25, 0.5) is 0.39 at the heater, and has the energy 8 / 3.
  const double least_error = 0.38 / std::sqrt(8. / 3.);
  problem.source = Formula<2>(heater);
  EXPECT_TRUE(upper().proven && upper().value > least_error);

  FunctionParser<2> parser;
  parser.initialize("x,y", heater, {{"pi", M_PI}});
  problem.source = parser;
  EXPECT_LT(upper().value, 1e-3);
  EXPECT_FALSE(upper().certifies(1.) || upper().guaranteed || lower().guaranteed);
  EXPECT_THAT(upper().reason,
              AllOf(HasSubstr("the source is a FunctionParser"), HasSubstr("Formula")));

  problem.source = resolved(parser, 0.004);
  const Estimate<2> vouched_for = upper();
  EXPECT_TRUE(vouched_for.guaranteed && !vouched_for.proven) << vouched_for.reason;
  EXPECT_EQ(vouched_for.assumption,
            "the guarantee assumes that the source has no feature narrower than 0.004");
  EXPECT_GT(vouched_for.value, least_error);

  problem.source = resolved(parser, 1e-5);
  EXPECT_THAT(refusal([&] { upper(); }), HasSubstr("the limit is 2^24"));
  EXPECT_THAT(refusal([&] { resolved(parser, 0.); }), HasSubstr("must be positive"));
}

TEST_F(Trust, TheReasonNamesEachDatumThatIsSampled)
{
  const auto one = [](const Point<2> &) { return 1.; };
  problem.neumann_ids = {0};
  for (const auto &[member, name] : {std::pair(&Diffusion<2>::reaction, "the reaction"),
                                     {&Diffusion<2>::source, "the source"},
                                     {&Diffusion<2>::dirichlet_value, "the Dirichlet value"},
                                     {&Diffusion<2>::neumann_value, "the Neumann value"},
                                     {&Diffusion<2>::robin_coefficient, "the Robin coefficient"}})
  {
    problem.*member = one;
    const Estimate<2> sampled = upper();
    EXPECT_THAT(sampled.reason, AllOf(HasSubstr(name), HasSubstr("traced"), HasSubstr("resolved")));
    problem.*member = resolved(one, 1.);
    EXPECT_TRUE(upper().guaranteed) << name;
    EXPECT_EQ(upper().value, sampled.value);
    problem.*member = 0.;
  }
  EXPECT_THAT(interval({one}).reason, HasSubstr("the weight"));
  problem.coefficient = one;
  EXPECT_THAT(lower().reason, HasSubstr("the coefficient"));
  problem.coefficient = 1.;
  problem.convection = [](const Point<2> &) { return Point<2>(-1., 0.); };
  EXPECT_FALSE(upper().guaranteed || lower().bounds_residual);
}

TEST_F(Trust, OnlyAGuaranteedUpperBoundOrIntervalCertifies)
{
  problem.source = 1.;
  EXPECT_TRUE(upper().certifies(upper().value));
  EXPECT_FALSE(upper().certifies(0.99 * upper().value));
  EXPECT_TRUE(interval({1.}).certifies(1.));
  EXPECT_FALSE(lower().certifies(1e9) || Kelly<2>().estimate(u, problem).certifies(1e9));
}

/// Each overrides one member, and gives (1 + x, 2 + x, ...).
struct OnlyVectorValue : Function<2>
{
  using Function<2>::Function;
  void vector_value(const Point<2> &x, Vector<double> &values) const override
  {
    for (unsigned c = 0; c < values.size(); ++c)
      values[c] = 1. + c + x[0];
  }
};
struct OnlyValueList : Function<2>
{
  using Function<2>::Function;
  void value_list(const std::vector<Point<2>> &x, std::vector<double> &values,
                  const unsigned int c) const override
  {
    for (unsigned q = 0; q < x.size(); ++q)
      values[q] = 1. + c + x[q][0];
  }
};
struct OnlyVectorValueList : Function<2>
{
  using Function<2>::Function;
  void vector_value_list(const std::vector<Point<2>> &x,
                         std::vector<Vector<double>> &values) const override
  {
    for (unsigned q = 0; q < x.size(); ++q)
      OnlyVectorValue().vector_value(x[q], values[q]);
  }
};

template <typename Type>
void expect_read_rightly()
{
  Location<2> x;
  x[0] = 0.5;
  const Type scalar(1);
  const Function<2> &base = scalar;
  EXPECT_EQ(ScalarField<2>(base)(x), 1.5);
  EXPECT_EQ(Coefficient<2>(base)(x)[1][1], 1.5);
  EXPECT_EQ(Coefficient<2>(Type(4))(x)[1][0], 3.5);
  // Three components are those of a velocity and a pressure.
  for (const unsigned n : {2U, 3U})
  {
    EXPECT_EQ(Velocity<2>(Type(n))(x), Point<2>(1.5, 2.5));
    std::array<double, 2> entries{};
    TensorField<2, Location<2>>(Type(n)).evaluate(x, entries.data());
    EXPECT_EQ(entries[1], 2.5);
  }
}

TEST_F(Trust, AFunctionIsReadThroughTheMemberThatItOverrides)
{
  expect_read_rightly<OnlyVectorValue>();
  expect_read_rightly<OnlyValueList>();
  expect_read_rightly<OnlyVectorValueList>();
  // That of step-17 does not declare its components.
  EXPECT_EQ(Velocity<2>(OnlyVectorValue())({}), Point<2>(1., 2.));
  struct Empty : Function<2>
  {
  };
  EXPECT_THAT(refusal([] { const ScalarField<2> field = Empty(); }), HasSubstr("overrides none"));
  struct OnlyTensorList : TensorFunction<1, 2>
  {
    void value_list(const std::vector<Point<2>> &x,
                    std::vector<Tensor<1, 2>> &values) const override
    {
      values.assign(x.size(), Point<2>(3., 4.));
    }
  };
  EXPECT_EQ(Velocity<2>(OnlyTensorList())({}), Point<2>(3., 4.));

  problem.source = 1.;
  EXPECT_NEAR(interval({OnlyValueList()}).interval->high,
              interval({Formula<2>("1 + x")}).interval->high, 1e-6);
}

TEST_F(Trust, ConstantFunctionsAreNumbers)
{
  problem.source = Functions::ConstantFunction<2>(2.);
  problem.reaction = Functions::ZeroFunction<2>();
  problem.convection = Functions::ZeroFunction<2>(2);
  EXPECT_EQ(problem.source.constant(), 2.);
  EXPECT_TRUE(upper().proven && lower().proven);
  struct Derived : Functions::ConstantFunction<2>
  {
    Derived() : Functions::ConstantFunction<2>(0.) {}
    double value(const Point<2> &x, unsigned int /*component*/) const override { return x[0]; }
  };
  problem.source = Derived();
  EXPECT_FALSE(upper().guaranteed);
}

TEST_F(Trust, AMisstatedProblemIsNotPassedInSilence)
{
  problem.neumann_value = 1.;
  EXPECT_THAT(refusal([&] { upper(); }), HasSubstr("Neumann value acts on the Neumann faces"));
  problem.neumann_value = 0.;
  for (const char *text : {"material", "x * boundary", "nx"})
    EXPECT_THAT(refusal([&] { Formula<2>(text).value({0., 0.}); }), HasSubstr("a Point has none"));

  problem.source = 1.;
  problem.dirichlet_value = 1.;
  EXPECT_THAT(EquilibratedFlux<2>()
                  .estimate(Interpolant<2>(mesh, 1, Formula<2>("x * (1 - x)")), problem)
                  .warning,
              HasSubstr("the Dirichlet term"));

  problem.dirichlet_value = 0.;
  problem.reaction = 10.;
  problem.old_solutions = {{u, 1., 0.}};
  EXPECT_TRUE(upper().proven);
  EXPECT_THAT(upper().assumption, HasSubstr("leaves out the error in time"));
}

TEST_F(Trust, TheResidualOfStokesEquationsHasTheDivergence)
{
  // u = (3 x, 0) and p = 0 balance the momentum.
  DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(FESystem<2>(FE_Q<2>(2), 2, FE_Q<2>(1), 1));
  const Formula<2> flow("3 * x; 0; 0");
  Vector<double> values(dof_handler.n_dofs());
  VectorTools::interpolate(dof_handler, flow, values);
  FluxProblem<2> stokes;
  stokes.flux = traced<2>(
      [](const auto &s) {
        return 4. * s.vector_gradient() - s.values[2] * Tensor<2, 2>(unit_symmetric_tensor<2>());
      });
  stokes.weight = 0.25;
  stokes.source = Tensor<1, 2>();
  stokes.dirichlet_value = flow;
  stokes.monotonicity = stokes.continuity = 1.;
  const Estimate<2> bound = EquilibratedFlux<2>().estimate({dof_handler, values}, stokes);
  EXPECT_TRUE(bound.bounds_residual && !bound.guaranteed) << bound.reason;
  EXPECT_NEAR(bound.terms.at("constraint"), 6., 1e-9);
  EXPECT_NEAR(bound.value, 6., 1e-9);
  EXPECT_NEAR(bound.indicators.l2_norm(), 6., 1e-9);
  stokes.constraint = 0.;
  EXPECT_TRUE(EquilibratedFlux<2>().estimate({dof_handler, values}, stokes).certifies(1e-9));
}

TEST_F(Trust, WhatHasBeenDestroyedIsNotRead)
{
  {
    const Formula<2> formula("x");
    problem.source = formula;
    EXPECT_TRUE(upper().proven);
  }
  EXPECT_THAT(refusal([&] { upper(); }), HasSubstr("The Function of a datum has been destroyed"));
  {
    const OnlyValueList function;
    problem.source = resolved(function, 1.);
  }
  EXPECT_THAT(refusal([&] { upper(); }), HasSubstr("has been destroyed"));
  problem.source = Formula<2>("x");

  const auto message = [&](const Solution<2> &stored)
  { return refusal([&] { EquilibratedFlux<2>().estimate(stored, problem); }); };
  const Solution<2> with_temporary_mapping(MappingQ<2>(2), u.dof_handler, u.values);
  EXPECT_THAT(message(with_temporary_mapping), HasSubstr("The mapping of a Solution"));
  const Solution<2> with_temporary_vector(u.dof_handler, Vector<double>(u.values));
  EXPECT_THAT(message(with_temporary_vector), HasSubstr("The vector of a Solution"));
  EXPECT_TRUE(
      EquilibratedFlux<2>().estimate({MappingQ<2>(2), u.dof_handler, u.values}, problem).proven);
}

TEST_F(Trust, TheSignOfZeroDoesNotHideTheCutOfAtan2)
{
  // The angle runs from 0 to 2 pi round (0, 0.5). Each source is 100 in a thin wedge.
  for (const char *y : {"-(y - 0.5)", "(0.5 - y)", "-1 * (y - 0.5) * x", "-max(y - 0.5, -1)"})
    for (const char *wedge : {"> 2 * pi - 0.02", "< 0.02"})
    {
      problem.source =
          Formula<2>(std::string("if(atan2(") + y + ", -x) + pi " + wedge + ", 100, 0)");
      EXPECT_GT(lower().value, 0.1) << y << wedge;
      EXPECT_GT(upper().value, lower().value);
    }
}

TEST_F(Trust, ATensorIsSymmetricAndAReactionNotNegativeBetweenTheSamples)
{
  problem.coefficient = Formula<2>("2; sin(x)^2; 1 - cos(x)^2; 2");
  problem.reaction = Formula<2>("sin(pi * x) * y * (1 - y)");
  EXPECT_TRUE(upper().proven) << upper().reason;
  problem.reaction = Formula<2>("(x - 0.3)^2 + (y - 0.4)^2 - 1e-9");
  EXPECT_THAT(refusal([&] { upper(); }), HasSubstr("reaction is negative at (0.3"));
  problem.reaction = 0.;
  problem.coefficient = Formula<2>("2; exp(-((x - 0.33) / 1e-5)^2); 0; 2");
  EXPECT_THAT(refusal([&] { upper(); }), HasSubstr("not a symmetric tensor at (0.33"));
}

#if defined(__GLIBC__) && defined(__x86_64__)
TEST(Traps, TheLibraryRaisesNoneAndLeavesThemAsTheyWere)
{
  Triangulation<2> mesh;
  GridGenerator::hyper_ball(mesh);
  mesh.refine_global(4);
  Diffusion<2> problem;
  problem.source = Formula<2>("if(x > 0, sqrt(x), 0) + (x^2 + y^2)^(-1/4)");
  const Interpolant<2> u(mesh, 1, 0.);
  const auto estimators = all_estimators<2>(1, true);
  const double expected = EquilibratedFlux<2>().estimate(u, problem).value;

  // Threads that start from here on inherit the traps.
  constexpr int traps = FE_DIVBYZERO | FE_INVALID;
  const unsigned n_threads = MultithreadInfo::n_threads();
  std::feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(traps);
  MultithreadInfo::set_thread_limit(3);
  EXPECT_EQ(EquilibratedFlux<2>().estimate(u, problem).value, expected);
  problem.source = Formula<2>("if(x > 0, sqrt(x), 0)");
  for (const auto &[name, estimator] : estimators)
    EXPECT_GE(estimator->estimate(u, problem).value, 0.) << name;
  const Estimate<2> goal = GoalInterval<2>().estimate(u, problem, {1.}, u);
  EXPECT_EQ(problem.source({Point<2>(-1., 0.), 0, 0, {}}), 0.);
  EXPECT_GT(mark_bulk(mesh, goal.indicators, 0.5), 0U);
  EXPECT_EQ(mark_bulk(mesh, Vector<double>(mesh.n_active_cells()), 0.5), 0U);
  EXPECT_THAT(refusal([&] { Formula<2>("1 / 0 +"); }), HasSubstr("formula"));
  EXPECT_EQ(fegetexcept(), traps);
  EXPECT_EQ(std::fetestexcept(traps), 0);
  fedisableexcept(traps);
  MultithreadInfo::set_thread_limit(n_threads);
}
#endif
} // namespace
} // namespace hypercircle::testing::trust
