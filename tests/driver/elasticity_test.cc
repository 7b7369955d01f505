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
}

TEST_F(Solids, TheStressIsWrittenWithAnyEstimatorAndWithNone)
{
  for (const std::string name : {"equilibrated", "lower-bound", "patch-recovery", "none"})
  {
    const Outcome outcome =
        run("thick_pipe.prm", {"Adaptivity/Max cycles=1", "Estimation/Estimators=" + name});
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_THAT(read(output / "solution-0000.vtu"),
                AllOf(HasSubstr("Name=\"solution\""), HasSubstr("Name=\"stress\""),
                      HasSubstr("Name=\"von_mises\"")));
  }
  expect_rejection(run("thick_pipe.prm", {"Estimation/Estimators=none, goal"}), {"stand alone"});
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

TEST_F(Solids, TakeDegreeTwoAndResumeWithTheStoredDegree)
{
  const auto solve = [this](const std::string &setting)
  {
    return run_defaults({"Model=elasticity", "Problem/Source=0; 1", "Mesh/Global refinements=1",
                         "Adaptivity/Max cycles=1", setting});
  };
  EXPECT_EQ(solve("Dimension=2").history.at("dofs")[0], 50.);
  ASSERT_EQ(solve("Discretization/Degree=1").status, 0);
  const Outcome resumed = solve("--resume");
  ASSERT_EQ(resumed.status, 0) << resumed.errors;
  EXPECT_EQ(resumed.history.at("dofs")[0], 18.);
}

TEST_F(Solids, TakeSeveralDegreesAndPeriodicFaces)
{
  const Outcome hp =
      run("cantilever.prm",
          {"Adaptivity/Refinement=hp", "Discretization/Max degree=4", "Adaptivity/Max cycles=7"});
  ASSERT_EQ(hp.status, 0) << hp.errors;
  for (std::size_t i = 0; i < hp.history.at("dofs").size(); ++i)
  {
    const double error = std::sqrt(1.5113486566 - hp.history.at("energy")[i]);
    EXPECT_THAT(hp.history.at("equilibrated")[i] / error, AllOf(Ge(1.), Le(1.6)));
    EXPECT_THAT(hp.history.at("lower-bound")[i] / error, AllOf(Ge(0.6), Le(1.)));
  }
  EXPECT_THAT(hp.history.at("equilibrated_guaranteed"), Each(1.));

  // The layer shears as u = ((2 y - y^2) (1 + nu), 0), whose mean is 2 (1 + nu) / 3.
  const Outcome layer = run(
      "cantilever.prm", {"Mesh/Periodic ids=0, 1", "Problem/Neumann ids=3", "Problem/Source=1; 0",
                         "Quantity/Weight=1; 0", "Estimation/Estimators=goal",
                         "Discretization/Degree=1", "Adaptivity/Max cycles=4"});
  ASSERT_EQ(layer.status, 0) << layer.errors;
  EXPECT_THAT(layer.history.at("goal_guaranteed"), Each(1.));
  EXPECT_THAT(layer.history.at("quantity_low"), Each(AllOf(Ge(0.8), Le(2.6 / 3.))));
  EXPECT_THAT(layer.history.at("quantity_high"), Each(AllOf(Ge(2.6 / 3.), Le(0.9))));
}

TEST_F(Solids, ARollerBearsWhatPushesAgainstIt)
{
  // Between rollers, the mean stress across is nu / (1 - nu) times that along the load.
  const std::vector<std::string> block = {"Problem/Roller ids=0, 1, 2", "Problem/Neumann ids=3",
                                          "Problem/Source=0",           "Problem/Pressure=exp(x)",
                                          "Quantity/Flux ids=1",        "Quantity/Direction=1, 1",
                                          "Estimation/Estimators=goal", "Adaptivity/Max cycles=2"};
  const Outcome outcome = run("cantilever.prm", block);
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  const double force = -3. / 7. * std::expm1(1.);
  EXPECT_THAT(outcome.history.at("goal_guaranteed"), Each(1.));
  EXPECT_THAT(outcome.history.at("quantity_low"), Each(AllOf(Ge(force - 1e-6), Le(force))));
  EXPECT_THAT(outcome.history.at("quantity_high"), Each(AllOf(Ge(force), Le(force + 1e-6))));

  std::vector<std::string> clamped = block;
  clamped[0] = "Problem/Roller ids=0, 1";
  const Outcome touching = run("cantilever.prm", clamped);
  EXPECT_THAT(touching.history.at("goal_guaranteed"), Each(0.));
  EXPECT_THAT(touching.out, HasSubstr("touch other supports"));
}

TEST_F(Solids, TheDefaultDegreeSuitsTheEstimators)
{
  for (const auto &[estimator, dofs] : {std::pair("averaging", 8.), {"patch-recovery", 18.}})
    EXPECT_THAT(run_defaults({"Model=elasticity", "Problem/Source=0; 1", "Adaptivity/Max cycles=1",
                              std::string("Estimation/Estimators=") + estimator})
                    .history["dofs"],
                ::testing::ElementsAre(dofs));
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
