// The bounds for elasticity in the driver.

#include "support/run.h"

namespace hypercircle::testing::elasticity
{
namespace
{
using ::testing::AllOf;
using ::testing::Each;
using ::testing::Ge;
using ::testing::Le;

using Solids = Driver;
using SolidRates = Driver;

TEST_F(Solids, ThePipeLiesBetweenItsBounds)
{
  const Outcome outcome = run("thick_pipe.prm", {"Adaptivity/Max cycles=2"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_THAT(outcome.out, HasSubstr("The error is guaranteed to lie in"));
  EXPECT_THAT(outcome.history.at("equilibrated_effectivity"), Each(AllOf(Ge(1.), Le(1.3))));
  EXPECT_THAT(outcome.history.at("lower-bound_effectivity"), Each(AllOf(Ge(0.8), Le(1.))));
  EXPECT_THAT(read(output / "solution-0001.vtu"),
              AllOf(HasSubstr("Name=\"stress\""), HasSubstr("Name=\"von_mises\"")));
}

TEST_F(Solids, TheWallBearsTheWeight)
{
  for (const char *material : {"Problem/Plane=stress", "Problem/Lame constants=3; 2 + y"})
  {
    const Outcome outcome =
        run("cantilever.prm", {"Quantity/Flux ids=0", "Quantity/Direction=0, 1",
                               "Estimation/Estimators=goal", "Adaptivity/Max cycles=1", material});
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_THAT(outcome.out, HasSubstr("The quantity is guaranteed"));
    EXPECT_THAT(outcome.history.at("quantity_low")[0], AllOf(Ge(0.999), Le(1.)));
    EXPECT_THAT(outcome.history.at("quantity_high")[0], AllOf(Ge(1.), Le(1.001)));
  }
}

TEST_F(Solids, AFreeBodyNeedsLoadsThatBalance)
{
  // A pressure of 1 all round has the energy 2 (1 + nu) (1 - 2 nu).
  const std::vector<std::string> free = {"Problem/Neumann ids=0, 1, 2, 3",
                                         "Adaptivity/Max cycles=1"};
  const Outcome outcome =
      run("cantilever.prm", {free[0], free[1], "Problem/Source=0", "Problem/Pressure=1"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_NEAR(outcome.history.at("energy")[0], 1.04, 1e-10);
  EXPECT_LT(outcome.history.at("equilibrated")[0], 1e-8);
  expect_rejection(run("cantilever.prm", free), {"net force is (0, -1)", "origin -0.5"});
  expect_rejection(run("cantilever.prm", {free[0], free[1], "Problem/Source=0; y - 0.499"}),
                   {"net force is (0, 0.001)"});
}

TEST_F(Solids, RejectWhatHasNoMeaning)
{
  expect_rejection(run("cantilever.prm", {"Problem/Roller ids=1"}),
                   {"Problem/Roller ids", "Neumann id"});
  expect_rejection(run("cantilever.prm", {"Problem/Reaction=1"}), {"Problem/Reaction"});
  expect_rejection(run("cantilever.prm", {"Problem/Lame constants=-3; 1"}), {"bulk modulus"});
  expect_rejection(run("cantilever.prm", {"Quantity/Flux ids=0", "Estimation/Estimators=goal"}),
                   {"Quantity/Direction"});
  expect_rejection(run("l_shape.prm", {"Problem/Roller ids=0"}),
                   {"Problem/Roller ids", "does not use"});
}

/// The energies come from a separate implementation, and lie a little below the exact ones.
TEST_F(SolidRates, TheCantileverHasSharpBounds)
{
  for (const auto &[nu, energy, limit] :
       {std::tuple("0.3", 1.5113486566, 1.25), {"0.499", 1.4893682485, 1.6}})
    for (const char *degree : {"1", "2"})
    {
      const Table history = run("cantilever.prm", {std::string("Problem/Poisson ratio=") + nu,
                                                   std::string("Discretization/Degree=") + degree,
                                                   "Adaptivity/Max dofs=1500"})
                                .history;
      ASSERT_GE(history.at("dofs").back(), 1500.);
      for (std::size_t i = 0; i < history.at("dofs").size(); ++i)
      {
        const double error = std::sqrt(energy - history.at("energy")[i]);
        EXPECT_THAT(history.at("equilibrated")[i] / error,
                    AllOf(Ge(1.), Le(history.at("dofs")[i] < 1000. ? 2. : limit)))
            << nu << ' ' << degree;
        EXPECT_LE(history.at("lower-bound")[i] / error, 1.);
      }
    }
}

TEST_F(SolidRates, CooksMembraneAndTheBracketRun)
{
  const Outcome cook = run("cooks_membrane.prm", {"Adaptivity/Tolerance=1e-3"});
  ASSERT_EQ(cook.status, 0) << cook.errors;
  EXPECT_THAT(cook.history.at("goal_guaranteed"), Each(1.));
  EXPECT_THAT(cook.history.at("quantity_low"), Each(Le(cook.history.at("quantity_high").back())));
  EXPECT_THAT(cook.history.at("quantity_high"), Each(Ge(cook.history.at("quantity_low").back())));

  const Outcome bracket = run("bracket.prm", {"Adaptivity/Max cycles=2"});
  ASSERT_EQ(bracket.status, 0) << bracket.errors;
  EXPECT_THAT(bracket.out, HasSubstr("The error is guaranteed to lie in"));
  EXPECT_THAT(bracket.history.at("solver_iterations"), Each(Le(80.)));
}
} // namespace
} // namespace hypercircle::testing::elasticity
