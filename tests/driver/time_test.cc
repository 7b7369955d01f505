#include "support/run.h"

namespace hypercircle::testing::in_time
{
namespace
{
using ::testing::Each;
using ::testing::Ge;
using ::testing::Le;

class InTime : public Driver
{
protected:
  /// The slowest mode of the unit square, with its mean.
  Outcome run_mode(std::vector<std::string> changes) const
  {
    return run_changed(
        {
            "Problem/Initial value=sin(pi * x) * sin(pi * y)",
            "Time/End=0.1",
            "Time/Steps=4",
            "Mesh/Global refinements=1",
            "Discretization/Degree=2",
            "Quantities/mean/Over=all",
            "Adaptivity/Max cycles=3",
        },
        std::move(changes));
  }

  const double decayed = std::exp(-0.2 * M_PI * M_PI);
};

using InTimeRates = InTime;

TEST_F(InTime, EachSchemeEnclosesAMean)
{
  for (const std::string scheme : {"euler", "crank-nicolson", "bdf2"})
  {
    const Outcome outcome = run_mode({"Time/Scheme=" + scheme, "Adaptivity/Max cycles=2"});
    expect_enclosed(outcome, "mean", decayed * 4. / (M_PI * M_PI));
    EXPECT_LT(outcome.history.at("equilibrated")[1], outcome.history.at("equilibrated")[0]);
  }
}

TEST_F(InTime, AHeatedBodyKeepsItsHeat)
{
  // The face gives the heat 1 - cos 1 to an insulated square of the capacity 3.
  const Outcome outcome = run_mode({"Mesh/Arguments=0 : 1 : true", "Mesh/Simplices=diagonal",
                                    "Boundaries/1/Flux=sin(t)", "Materials/0/Capacity=3",
                                    "Problem/Initial value=2", "Time/End=1"});
  expect_enclosed(outcome, "mean", 2. + (1. - std::cos(1.)) / 3.);
}

TEST_F(InTime, ResumesWithItsSteps)
{
  const std::string point = "Quantities/centre/Point=0.5, 0.5";
  const std::string tolerance = "Quantities/centre/Tolerance=1e-9";
  const Table whole = run_mode({point, tolerance}).history;
  EXPECT_GT(whole.at("time_steps")[1], whole.at("time_steps")[0]);
  run_mode({point, tolerance, "Adaptivity/Max cycles=2"});
  expect_same(run_mode({point, tolerance, "--resume"}).history, whole, 1e-6);
  EXPECT_THAT(whole.at("centre_guaranteed"), Each(0.));
}

TEST_F(InTime, WritesASeries)
{
  ASSERT_THAT(run_mode({"Adaptivity/Max cycles=1"}).out, HasSubstr("Time: from 0 to 0.1, by bdf2"));
  EXPECT_THAT(read(output / "time.pvd"),
              ::testing::ContainsRegex("timestep=\"0.075\".*file=\"solution-time-003.vtu\""));
  EXPECT_NE(read(output / "solution-time-000.vtu"), read(output / "solution-time-004.vtu"));
}

TEST_F(InTime, BadInputIsRefusedByItsEntry)
{
  expect_rejection(run_mode({"Problem/Coefficient=1 + t"}), {"Problem/Coefficient", "may use t"});
  expect_rejection(run_mode({"Boundaries/0/Transfer coefficient=t"}),
                   {"Boundaries/0", "may use t"});
  expect_rejection(run_mode({"Problem/Capacity=-1"}), {"Problem/Capacity", "not positive"});
  expect_rejection(run_mode({"Problem/Source=1 / (t - 0.05)"}), {"Problem/Source", "time 0.05"});
  expect_rejection(run_mode({"Problem/Convection=1; 0"}), {"Problem/Convection"});
  expect_rejection(run_mode({"Estimation/Estimators=kelly"}), {"Estimation/Estimators"});
  expect_rejection(run_mode({"Time/End=0"}), {"Problem/Initial value", "Time/End"});
  expect_rejection(run_mode({"Model=elasticity"}), {"Time/End"});
  expect_rejection(run_mode({"Time/Steps=1000000", "Mesh/Global refinements=5"}), {"Time/Steps"});
  expect_rejection(run_defaults({"Problem/Source=t"}), {"Problem/Source", "'t'"});
}

TEST_F(InTimeRates, TheMeshAndTheStepsAreRefinedToTheTolerances)
{
  const Outcome outcome =
      run_mode({"Quantities/mean/Tolerance=1e-4", "Quantities/centre/Point=0.5, 0.5",
                "Quantities/centre/Tolerance=1e-3", "Adaptivity/Max cycles=40"});
  EXPECT_EQ(outcome.status, 0) << outcome.out;
  expect_enclosed(outcome, "mean", decayed * 4. / (M_PI * M_PI));
  EXPECT_NEAR(outcome.history.at("centre_low").back(), decayed, 2e-3);
}
} // namespace
} // namespace hypercircle::testing::in_time
