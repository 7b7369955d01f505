// Bodies that slide along curved rollers.

#include "support/run.h"

#include <deal.II/base/numbers.h>

namespace hypercircle::testing
{
namespace
{
using ::testing::Each;

/// A ring between the radii 1 and 2 with lambda = mu = 1 is fixed inside, and slides in a bore. It
/// twists, and presses on the bore with the radial displacement (r - 1) (2 - r).
class Rollers : public Driver
{
protected:
  Outcome run_ring(const std::vector<std::string> &settings) const
  {
    const std::string names = "r = sqrt(x^2 + y^2); f = (9 - 6 / r^2) / r; "
                              "u = (r - 1) * (2 - r) / r; w = 17 / 8 - 2 / r^2 - r^2 / 8";
    return run_changed({"Model=elasticity", "Mesh/Generator=hyper_shell",
                        "Mesh/Arguments=0, 0 : 1 : 2 : 12 : true", "Problem/Abbreviations=" + names,
                        "Problem/Lame constants=1; 1", "Problem/Source=f * x - y; f * y + x",
                        "Problem/Exact solution=u * x - w * y; u * y + w * x",
                        "Problem/Roller ids=1", "Discretization/Degree=2",
                        "Adaptivity/Max cycles=3", "Adaptivity/Marking=uniform",
                        "Estimation/Estimators=equilibrated, lower-bound", "Output/Fields=none"},
                       settings);
  }

  static void expect_enclosure(const Outcome &outcome, const double last_effectivity)
  {
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_THAT(outcome.history.at("equilibrated_effectivity"), Each(::testing::Gt(1.)));
    EXPECT_THAT(outcome.history.at("lower-bound_effectivity"), Each(::testing::Lt(1.001)));
    EXPECT_EQ(outcome.history.at("equilibrated_guaranteed").back(), 1.) << outcome.out;
    EXPECT_LT(outcome.history.at("equilibrated_effectivity").back(), last_effectivity);
  }
};
using RollerRates = Rollers;

TEST_F(Rollers, LetARingSlideInABore)
{
  const Outcome outcome = run_ring({});
  expect_enclosure(outcome, 1.6);
  EXPECT_NEAR(outcome.history.at("error")[1] / outcome.history.at("error")[2], 3.7, 0.4);
}

TEST_F(RollerRates, HoldAtOtherDegreesAndOnTriangles)
{
  expect_enclosure(run_ring({"Discretization/Degree=1", "Adaptivity/Max cycles=4"}), 2.);
  expect_enclosure(run_ring({"Discretization/Degree=3", "Adaptivity/Marking=bulk"}), 4.);
  expect_enclosure(run_ring({"Mesh/Simplices=diagonal"}), 10.);
}

TEST_F(RollerRates, HoldInACylinderBetweenPlanesOfSymmetry)
{
  // The ring is thin, so that its hexahedra are nearly affine, with a small Korn's constant.
  const std::string solution = "=u * x - w * y; u * y + w * x; 0";
  expect_enclosure(
      run_ring({"Dimension=3", "Mesh/Generator=cylinder_shell",
                "Mesh/Arguments=0.1 : 1.9 : 2 : 128 : 1",
                "Mesh/Boundary id=abs(nz) > 0.5 || x * nx + y * ny > 0",
                "Problem/Source=f * x - y; f * y + x; 0", "Problem/Exact solution" + solution,
                "Problem/Dirichlet value" + solution, "Discretization/Degree=1",
                "Adaptivity/Max cycles=1"}),
      8.);
}

TEST_F(Rollers, GiveAnIntervalForTheWorkOfATwist)
{
  // The shear stress is (16 - r^4) / (4 r^2), and the work is the integral of its square.
  const double work = 117. / 16. * dealii::numbers::PI;
  const Outcome outcome = run_ring({"Estimation/Estimators=goal", "Quantity/Weight=-y; x"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_THAT(outcome.history.at("goal_guaranteed"), Each(1.));
  EXPECT_THAT(outcome.history.at("quantity_low"), Each(::testing::Lt(work)));
  EXPECT_THAT(outcome.history.at("quantity_high"), Each(::testing::Gt(work)));
  EXPECT_LT(outcome.history.at("goal").back(), 1e-3);
}

TEST_F(Rollers, OfOneIdOnTwoCirclesLeaveTheRingFreeToTurn)
{
  const std::vector<std::string> free = {"Mesh/Arguments=0, 0 : 1 : 2 : 12 : false",
                                         "Problem/Roller ids=0",
                                         "Problem/Exact solution=u * x; u * y"};
  // The element nearly holds this radial solution, so the defect of the curved cells dominates.
  expect_enclosure(run_ring({free[0], free[1], free[2], "Problem/Source=f * x; f * y"}), 40.);
  expect_rejection(run_ring(free), {"free to move"});
}
} // namespace
} // namespace hypercircle::testing
