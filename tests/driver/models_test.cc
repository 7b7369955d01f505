// The models beyond diffusion.

#include "support/run.h"

namespace hypercircle::testing
{
namespace
{
using ::testing::AllOf;
using ::testing::Each;
using ::testing::Gt;
using ::testing::Lt;

using Models = Driver;
using ModelRates = Driver;

const std::vector<std::string> kouhia_stenberg = {
    "Mesh/Simplices=diagonal", "Discretization/Element=kouhia-stenberg", "Discretization/Degree=1",
    "Estimation/Estimators=averaging"};

std::vector<std::string> with(std::vector<std::string> settings,
                              const std::vector<std::string> &more)
{
  settings.insert(settings.end(), more.begin(), more.end());
  return settings;
}

TEST_F(ModelRates, AreOptimalAndTheEstimateFollows)
{
  for (const std::string name :
       {"elasticity_l_shape", "stokes_l_shape", "plasticity", "obstacle", "p_laplace", "two_well"})
  {
    SCOPED_TRACE(name);
    const Outcome outcome = run(name + ".prm", {"Output/Fields=none"});
    const bool is_quadratic = name == "stokes_l_shape";
    const std::string first = is_quadratic ? "patch-recovery" : "averaging";
    EXPECT_LT(rate(outcome.history, 1000.), is_quadratic ? -0.95 : -0.47);
    EXPECT_THAT(outcome.history.at(first + "_effectivity").back(), AllOf(Gt(0.7), Lt(1.5)));
    EXPECT_THAT(outcome.history.at(first + "_guaranteed"), Each(0.));
    EXPECT_THAT(outcome.out, HasSubstr("not guaranteed"));
  }
}

TEST_F(ModelRates, ShowLockingWithLinearElementsOnly)
{
  const auto error = [&](const std::vector<std::string> &element, const std::string &nu)
  {
    const Table history =
        run("elasticity_l_shape.prm",
            with(element, {"Problem/Poisson ratio=" + nu, "Mesh/Global refinements=4",
                           "Adaptivity/Max cycles=1"}))
            .history;
    EXPECT_THAT(history.at("averaging_effectivity"), Each(AllOf(Gt(0.5), Lt(1.5)))) << nu;
    return history.at("error")[0];
  };
  EXPECT_GT(error({"Mesh/Simplices=diagonal"}, "0.499") / error({"Mesh/Simplices=diagonal"}, "0.3"),
            2.);
  EXPECT_LT(error(kouhia_stenberg, "0.499") / error(kouhia_stenberg, "0.3"), 1.1);
  EXPECT_NEAR(
      rate(run("stokes_l_shape.prm", with(kouhia_stenberg, {"Adaptivity/Max dofs=5000"})).history,
           500.),
      -0.5, 0.06);
}

TEST_F(ModelRates, HoldInThreeDimensions)
{
  // This field has no divergence and is harmonic.
  const Table history =
      run_defaults(
          {"Dimension=3", "Model=elasticity", "Mesh/Global refinements=1",
           "Adaptivity/Marking=uniform", "Adaptivity/Max cycles=3",
           "Estimation/Estimators=projection", "Discretization/Degree=1",
           "Problem/Abbreviations=u = exp(y) * sin(z); v = exp(z) * sin(x); w = exp(x) * sin(y)",
           "Problem/Dirichlet value=u; v; w", "Problem/Exact solution=u; v; w"})
          .history;
  EXPECT_NEAR(history.at("error")[1] / history.at("error")[2], 2., 0.05);
  EXPECT_NEAR(history.at("projection_effectivity")[2], 1., 0.1);
}

TEST_F(Models, SolveLinearFieldsExactly)
{
  for (const std::string model : {"elasticity", "plasticity", "stokes"})
    for (const std::string field : {"1 - y; x", "3 * x + y; -3 * y"})
      for (const bool is_conforming : {true, false})
      {
        SCOPED_TRACE(model);
        SCOPED_TRACE(field);
        const bool is_flow = model == "stokes";
        const Outcome outcome = run_defaults(
            with(is_conforming
                     ? std::vector<std::string>{"Discretization/Degree=2",
                                                "Estimation/Estimators=patch-recovery, face-patch"}
                     : kouhia_stenberg,
                 {"Model=" + model, "Mesh/Global refinements=1", "Mesh/Local refinements=1",
                  "Mesh/Refinement point=0, 0", "Problem/Dirichlet value=" + field,
                  "Problem/Exact solution=" + field + (is_flow ? "; 0" : "")}));
        ASSERT_EQ(outcome.status, 0) << outcome.errors;
        EXPECT_LT(outcome.history.at(is_conforming ? "patch-recovery" : "averaging")[0], 1e-11);
        EXPECT_THAT(outcome.history.at("error"), ::testing::ElementsAre(Lt(1e-9)));
        EXPECT_EQ(read(output / "solution-0000.vtu").find("pressure") != std::string::npos,
                  is_flow);
      }
}

TEST_F(Models, ConvergeFromRestForAnyExponent)
{
  for (const std::string p : {"1.3", "8"})
  {
    const Outcome outcome =
        run_defaults({"Model=p-laplace", "Problem/Exponent=" + p, "Problem/Source=1",
                      "Mesh/Global refinements=2", "Estimation/Estimators=averaging",
                      "Adaptivity/Max cycles=3"});
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_LT(outcome.history.at("averaging")[2], outcome.history.at("averaging")[0]);
  }
}

TEST_F(Models, FailIfNewtonsMethodDoes)
{
  const Outcome outcome = run("p_laplace.prm", {"Solver/Max Newton steps=2"});
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.errors, HasSubstr("did not converge"));
  EXPECT_TRUE(outcome.history.empty());
}

TEST_F(Models, RejectWhatTheyCannotDo)
{
  const std::string elastic = "elasticity_l_shape.prm";
  expect_rejection(
      run("plasticity.prm", {"Estimation/Estimators=equilibrated"}),
      {"does not take equations other", "averaging, face-patch, patch-recovery, projection."});
  expect_rejection(run("stokes_l_shape.prm", {"Estimation/Estimators=averaging"}),
                   {"Choose from face-patch, patch-recovery."});
  expect_rejection(run("stokes_l_shape.prm", {"Discretization/Degree=1"}), {"Taylor-Hood"});
  expect_rejection(run("stokes_l_shape.prm", {"Problem/Neumann ids=", "Problem/Neumann value=0; 0",
                                              "Problem/Dirichlet value=x; y"}),
                   {"flow out"});
  expect_rejection(run(elastic, {"Problem/Poisson ratio=0.5"}), {"Poisson ratio", "below 0.5"});
  expect_rejection(run(elastic, {"Problem/Source=1"}), {"Problem/Source", "2 formulas"});
  expect_rejection(run(elastic, {"Problem/Coefficient=2"}),
                   {"Problem/Coefficient", "does not use"});
  expect_rejection(run("plasticity.prm", {"Mesh/Boundary id=0", "Problem/Neumann ids=0"}),
                   {"Dirichlet boundary"});
  expect_rejection(run("plasticity.prm", {"Adaptivity/Refinement=hp"}), {"h only"});
  expect_rejection(run(elastic, {"Discretization/Element=kouhia-stenberg"}), {"triangles"});
  expect_rejection(
      run("l_shape.prm", {"Discretization/Element=kouhia-stenberg", "Mesh/Simplices=diagonal"}),
      {"'diffusion' takes"});
  expect_rejection(run("obstacle.prm", {"Problem/Obstacle=-x^2"}), {"Problem/Obstacle", "affine"});
  expect_rejection(run("obstacle.prm", {"Problem/Obstacle=5"}), {"no solution"});
  expect_rejection(run("two_well.prm", {"Problem/Well=1"}), {"Problem/Well"});
  expect_rejection(run_defaults({"Problem/Abbreviations=sin = 1"}), {"taken"});
  expect_rejection(run_defaults({"Problem/Abbreviations=a + 1"}), {"NAME = FORMULA"});
  std::string doubling = "Problem/Abbreviations=a0 = x";
  for (unsigned i = 0; i < 40; ++i)
    doubling +=
        "; a" + std::to_string(i + 1) + " = a" + std::to_string(i) + " * a" + std::to_string(i);
  expect_rejection(run_defaults({doubling}), {"written out"});
}
} // namespace
} // namespace hypercircle::testing
