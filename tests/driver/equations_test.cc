// Robin conditions, convection and discontinuous elements in the driver.

#include "support/run.h"

namespace hypercircle::testing::equations
{
namespace
{
using ::testing::AllOf;
using ::testing::Each;
using ::testing::Ge;
using ::testing::Le;

class Equations : public Driver
{
protected:
  /// On the unit square, with the sides y = 0 and y = 1 insulated.
  Outcome run_rod(const std::vector<std::string> &settings) const
  {
    return run(write("rod.prm", R"(
subsection Mesh
  set Arguments = 0 : 1 : true
  set Global refinements = 3
end
subsection Problem
  set Neumann ids = 2, 3
end
subsection Estimation
  set Estimators = equilibrated, lower-bound
end
subsection Adaptivity
  set Max cycles = 3
end
)"),
               settings);
  }
};

TEST_F(Equations, ARobinFaceCountsInTheEnergyAndTheError)
{
  // u = x (3 / 2 - x), whose energy is 7 / 12 + 1 / 4.
  for (const char *known :
       {"Problem/Exact solution=x * (1.5 - x)", "Problem/Exact energy=0.8333333333333333"})
  {
    const Outcome outcome = run_rod({"Problem/Neumann ids=1, 2, 3", "Problem/Source=2",
                                     "Problem/Robin coefficient=boundary == 1", known});
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_NEAR(outcome.history.at("error")[0], 1. / (8. * std::sqrt(3.)), 1e-7);
    EXPECT_NEAR(outcome.history.at("energy")[0], 5. / 6. - 1. / 192., 1e-10);
    EXPECT_THAT(outcome.out, HasSubstr("The error is guaranteed to lie in"));
  }
}

using EquationRates = Equations;

TEST_F(EquationRates, ABoundaryLayerOfConvectionIsResolved)
{
  for (const char *element :
       {"Discretization/Element=lagrange", "Discretization/Element=discontinuous"})
  {
    const Outcome outcome = run_rod({element, "Discretization/Degree=2", "Problem/Convection=30; 0",
                                     "Problem/Dirichlet value=boundary == 1",
                                     "Problem/Exact solution=(exp(30 * x) - 1) / (exp(30) - 1)",
                                     "Adaptivity/Max cycles=6"});
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_THAT(outcome.history.at("equilibrated_effectivity"), Each(Ge(1.)));
    EXPECT_THAT(outcome.history.at("equilibrated_guaranteed"), Each(1.));
    EXPECT_THAT(outcome.history.at("lower-bound_guaranteed"), Each(0.));
    EXPECT_LT(outcome.history.at("error").back(), 0.3 * outcome.history.at("error")[0]);
  }
}

TEST_F(EquationRates, DiscontinuousElementsAreEnclosedOnEachKindOfCell)
{
  for (const std::vector<std::string> &mesh : std::vector<std::vector<std::string>>{
           {"Mesh/Distortion=0.1"},
           {"Mesh/Simplices=crossed", "Mesh/Global refinements=2"},
           {"Mesh/Periodic ids=2, 3", "Problem/Neumann ids="},
           {"Dimension=3", "Mesh/Global refinements=2"},
           {"Dimension=3", "Mesh/Simplices=diagonal", "Mesh/Global refinements=1"}})
  {
    std::vector<std::string> settings = {
        "Discretization/Element=discontinuous", "Problem/Source=4 * sin(2*x)",
        "Problem/Dirichlet value=sin(2*x)", "Problem/Exact solution=sin(2*x)"};
    settings.insert(settings.end(), mesh.begin(), mesh.end());
    const Outcome outcome = run_rod(settings);
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_THAT(outcome.history.at("equilibrated_effectivity"), Each(AllOf(Ge(1. - 1e-5), Le(2.))))
        << mesh[0];
    EXPECT_THAT(outcome.history.at("lower-bound_effectivity"), Each(Le(1.)));
    EXPECT_THAT(outcome.history.at("solver_iterations"), Each(Le(40.)));
    EXPECT_THAT(outcome.out, HasSubstr("The error is guaranteed to lie in"));
  }
}

TEST_F(Equations, ARunWithAllOfThemResumes)
{
  const Table whole =
      run("cooled_channel.prm", {"Discretization/Element=discontinuous", "Adaptivity/Max cycles=4"})
          .history;
  run("cooled_channel.prm", {"Discretization/Element=discontinuous", "Adaptivity/Max cycles=2"});
  expect_same(run("cooled_channel.prm",
                  {"Discretization/Element=discontinuous", "Adaptivity/Max cycles=4", "--resume"})
                  .history,
              whole, 1e-7);
}

TEST_F(Equations, ALooseSolverGetsANote)
{
  const Outcome outcome =
      run_rod({"Problem/Source=1", "Solver/Tolerance=1", "Adaptivity/Max cycles=1"});
  EXPECT_THAT(outcome.out + outcome.errors, HasSubstr("the defect makes up most of the bound"));
}

TEST_F(Equations, BadEntriesAreNamed)
{
  expect_rejection(run_rod({"Problem/Convection=1"}), {"Problem/Convection", "give 2 formulas"});
  expect_rejection(run_rod({"Problem/Convection=1; log(x - 0.5)"}),
                   {"Problem/Convection", "not finite"});
  expect_rejection(run_rod({"Problem/Robin coefficient=x - 0.5"}),
                   {"Problem/Robin coefficient", "is negative"});
  expect_rejection(run_defaults({"Problem/Robin coefficient=1"}),
                   {"Problem/Robin coefficient", "Problem/Neumann ids"});
  expect_rejection(run_rod({"Problem/Convection=1; 0", "Problem/Exact energy=1"}),
                   {"Problem/Exact energy", "without convection"});
  expect_rejection(run_rod({"Problem/Convection=1; 0", "Problem/Neumann ids=0, 1, 2, 3"}),
                   {"Problem/Convection", "must fix the constant"});
  expect_rejection(run_rod({"Problem/Robin coefficient=1", "Estimation/Estimators=kelly"}),
                   {"does not take Robin conditions", "equilibrated"});
  expect_rejection(run_rod({"Discretization/Element=discontinuous", "Adaptivity/Refinement=hp"}),
                   {"Adaptivity/Refinement", "one degree"});
  expect_rejection(run_rod({"Model=elasticity", "Problem/Convection=1; 0"}),
                   {"Problem/Convection", "does not use it"});
}
} // namespace
} // namespace hypercircle::testing::equations
