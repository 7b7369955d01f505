#include "support/run.h"

namespace hypercircle::testing::flows
{
namespace
{
using ::testing::AllOf;
using ::testing::Each;
using ::testing::Ge;
using ::testing::Le;
using ::testing::Lt;

class Flows : public Driver
{
protected:
  /// The unit square, whose sides have the ids 0 to 3.
  Outcome run_square(std::vector<std::string> changes) const
  {
    return run_changed({"Model=stokes", "Mesh/Arguments=0 : 1 : true", "Mesh/Global refinements=2",
                        "Adaptivity/Max cycles=2"},
                       std::move(changes));
  }
};

using FlowRates = Flows;

TEST_F(Flows, TwoLayersInAPeriodicChannel)
{
  // The shear stress is 3/8 - y. It gives u = 3 y / 8 - y^2 / 2 in the lower layer.
  for (const std::string element : {"continuous", "discontinuous"})
  {
    const Outcome outcome = run_square(
        {"Mesh/Generator=subdivided_hyper_cube", "Mesh/Arguments=2 : 0 : 1 : true",
         "Mesh/Periodic ids=0, 1", "Mesh/Material id=y > 0.5", "Materials/0/Viscosity=1",
         "Materials/1/Viscosity=3", "Problem/Source=1; 0", "Problem/Pressure element=" + element,
         "Boundaries/2/Value=0; 0", "Boundaries/3/Value=0; 0", "Quantities/speed/Over=material 0",
         "Quantities/speed/Component=x", "Quantities/drag/Of=force", "Quantities/drag/Over=2",
         "Quantities/drag/Component=x"});
    expect_enclosed(outcome, "speed", 5. / 96., 1e-8);
    expect_enclosed(outcome, "drag", -3. / 8., 1e-8);
  }
}

TEST_F(Flows, WhatEntersLeavesThroughTheOutlet)
{
  const Outcome outcome =
      run_square({"Boundaries/0/Value=sin(pi * y)^2; 0", "Boundaries/1/Pressure=7",
                  "Boundaries/2/Value=0; 0", "Boundaries/3/Roller=true", "Quantities/in/Of=inflow",
                  "Quantities/in/Over=0", "Quantities/out/Of=inflow", "Quantities/out/Over=1"});
  expect_enclosed(outcome, "in", 0.5, 1e-6);
  expect_enclosed(outcome, "out", -0.5, 0.05);
}

TEST_F(Flows, TheFluidSlipsAlongACircle)
{
  // The fluid turns rigidly with the inner cylinder, since the outer one does not hold it back.
  const Outcome outcome = run_square(
      {"Mesh/Generator=hyper_shell", "Mesh/Arguments=0, 0 : 1 : 2 : 8 : true",
       "Mesh/Global refinements=1", "Boundaries/0/Value=-y; x", "Boundaries/1/Roller=true",
       "Quantities/speed/Point=1.5, 0", "Quantities/speed/Radius=0.25",
       "Quantities/speed/Component=y", "Adaptivity/Max cycles=5"});
  expect_enclosed(outcome, "speed", 1.5, 0.01);
}

TEST_F(FlowRates, BothBoundsFollowTheErrorOfTheVelocity)
{
  for (const std::string name : {"stokes_l_shape", "solcx"})
  {
    SCOPED_TRACE(name);
    const Outcome outcome =
        run(name + ".prm", {"Estimation/Estimators=equilibrated, lower-bound",
                            "Adaptivity/Max dofs=3000", "Adaptivity/Fraction=0.6"});
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    const Table &rows = outcome.history;
    EXPECT_THAT(rows.at("equilibrated_guaranteed"), Each(1.));
    EXPECT_THAT(rows.at("equilibrated_effectivity"), Each(Ge(1.)));
    EXPECT_THAT(rows.at("lower-bound_effectivity"), Each(AllOf(Ge(0.3), Le(1.))));
    EXPECT_LT(rows.at("equilibrated_effectivity").back(), 1.3);
    EXPECT_DOUBLE_EQ(rows.at("equilibrated_effectivity").back(),
                     rows.at("equilibrated").back() / rows.at("velocity_error").back());
    EXPECT_THAT(rows.at("solver_iterations"), Each(Lt(100.)));
  }
}

TEST_F(Flows, ResumeWithTheirQuantities)
{
  std::vector<std::string> job = {"Problem/Dirichlet value=y * (x - x^2)^2; 0",
                                  "Quantities/u/Point=0.5, 0.5",
                                  "Quantities/u/Radius=0.2",
                                  "Quantities/u/Component=x",
                                  "Quantities/u/Tolerance=1e-12",
                                  "Adaptivity/Max cycles=3"};
  const Table whole = run_square(job).history;
  ASSERT_EQ(whole.at("cycle").size(), 3U);
  job.back() = "Adaptivity/Max cycles=2";
  run_square(job);
  job.back() = "Adaptivity/Max cycles=3";
  job.emplace_back("--resume");
  expect_same(run_square(job).history, whole, 1e-4);
}

TEST_F(Flows, AnInflowThatTheNodesMissIsNoImbalance)
{
  // The inflow on the left vanishes at all nodes of the first mesh.
  const Outcome outcome =
      run_square({"Problem/Dirichlet value=(1 - x) * sin(8 * pi * y)^2 + x * sin(pi * y)^2; 0"});
  ASSERT_EQ(outcome.errors, "");
  EXPECT_THAT(outcome.history.at("equilibrated_guaranteed"), Each(1.));
}

TEST_F(Flows, BadInputIsRefusedByItsEntry)
{
  expect_rejection(run_square({"Problem/Dirichlet value=-2 * x; 0", "Estimation/Estimators=none"}),
                   {"net inflow 2."});
  expect_rejection(run_square({"Problem/Dirichlet value=1 - x / 100; 0"}), {"net inflow 0.01."});
  expect_rejection(run_square({"Problem/Viscosity=x - 0.5"}), {"Problem/Viscosity", "positive"});
  expect_rejection(run_square({"Problem/Reaction=1"}), {"Problem/Reaction"});
  expect_rejection(run_square({"Boundaries/0/Value=0; free"}), {"Boundaries/0"});
  expect_rejection(run_square({"Adaptivity/Refinement=hp"}), {"h only"});
  expect_rejection(
      run_square({"Mesh/Simplices=diagonal", "Problem/Pressure element=discontinuous"}),
      {"Problem/Pressure element", "quadrilaterals"});
  expect_rejection(
      run_square({"Mesh/Simplices=diagonal", "Discretization/Element=kouhia-stenberg",
                  "Estimation/Estimators=averaging", "Problem/Pressure element=discontinuous"}),
      {"Problem/Pressure element"});
  expect_rejection(
      run_square({"Quantities/s/Of=stress", "Quantities/s/Over=all", "Quantities/s/Component=xx"}),
      {"Quantities/s", "value, inflow and force"});
}
} // namespace
} // namespace hypercircle::testing::flows
