// Whole adaptive runs: rates, effectivities and the error column.

#include "support/run.h"

namespace hypercircle::testing
{
namespace
{
using ::testing::AllOf;
using ::testing::Each;
using ::testing::Ge;
using ::testing::Le;
using ::testing::Lt;

using Convergence = Driver;

TEST_F(Convergence, IsOptimalOnTheLShape)
{
  for (const unsigned p : {1, 2})
  {
    const Table history = run("l_shape.prm", {"Discretization/Degree=" + std::to_string(p),
                                              "Adaptivity/Tolerance=0", "Adaptivity/Max dofs=8000"})
                              .history;
    const std::vector<double> &effectivity = history.at("equilibrated_effectivity");
    EXPECT_NEAR(rate(history, 500.), -0.5 * p, 0.1 * p);
    EXPECT_THAT(effectivity, Each(Ge(1.)));
    EXPECT_LT(effectivity.end()[-2], 1.02);
    EXPECT_THAT(history.at("equilibrated_guaranteed"), Each(1.));
  }
}

TEST_F(Convergence, KeepsTheBoundSharpAtEveryDegree)
{
  for (const unsigned p : {1, 2, 4, 8})
  {
    const Outcome outcome = run("mixed_l_shape.prm",
                                {"Discretization/Degree=" + std::to_string(p),
                                 "Estimation/Estimators=equilibrated", "Adaptivity/Max dofs=5000"});
    EXPECT_THAT(outcome.history.at("equilibrated_effectivity"), Each(AllOf(Ge(1.), Lt(1.6)))) << p;
  }
}

TEST_F(Convergence, KeepsTheBoundSharpUnderHp)
{
  const Table history = run("hp_l_shape.prm").history;
  EXPECT_LE(history.at("dofs").back(), 6000.);
  EXPECT_LT(history.at("equilibrated").back(), 1e-5);
  EXPECT_THAT(history.at("equilibrated_guaranteed"), Each(1.));
  EXPECT_THAT(history.at("lower-bound_effectivity"), Each(Le(1.)));
  for (std::size_t i = 0; i < history.at("dofs").size(); ++i)
    EXPECT_THAT(history.at("equilibrated_effectivity")[i],
                AllOf(Ge(1.), Lt(history.at("dofs")[i] < 500. ? 2. : 1.6)));
}

TEST_F(Convergence, CoarsensWhatTheErrorDoesNotNeed)
{
  for (const std::string refinement : {"h", "hp"})
  {
    std::vector<std::string> settings = {
        "Mesh/Local refinements=6", "Mesh/Refinement point=-0.5, -0.5",
        "Estimation/Estimators=equilibrated", "Adaptivity/Max cycles=7",
        "Adaptivity/Refinement=" + refinement};
    const Table plain = run("l_shape.prm", settings).history;
    settings.emplace_back("Adaptivity/Coarsening fraction=0.002");
    const Table coarsened = run("l_shape.prm", settings).history;
    EXPECT_LT(coarsened.at("cells").back(), plain.at("cells").back());
    EXPECT_LT(coarsened.at("error").back(), 1.1 * plain.at("error").back());
  }
}

TEST_F(Convergence, TakesFewStepsOfTheSolverAtEveryDegree)
{
  for (unsigned p = 1; p <= 8; ++p)
    EXPECT_THAT(run("l_shape.prm", {"Discretization/Degree=" + std::to_string(p),
                                    "Estimation/Estimators=equilibrated", "Adaptivity/Tolerance=0",
                                    "Adaptivity/Max dofs=4000"})
                    .history.at("solver_iterations"),
                Each(Le(40.)))
        << p;
}

TEST_F(Convergence, IsOptimalOnFicherasCornerWithTetrahedra)
{
  Table history =
      run("fichera_tetrahedra.prm", {"Adaptivity/Tolerance=0", "Adaptivity/Max dofs=8000"}).history;
  EXPECT_THAT(history.at("equilibrated_guaranteed"), Each(1.));
  // The error lies between the two.
  for (const char *bound : {"equilibrated", "lower-bound"})
  {
    history["error"] = history.at(bound);
    EXPECT_NEAR(rate(history, 1000.), -1. / 3., 0.04) << bound;
  }
}

TEST_F(Convergence, TrianglesFollowTheCurvesOfAGenerator)
{
  // The energy of u = x is the area: that of the channel, less the cylinder of radius 0.05.
  const Outcome outcome = run_defaults(
      {"Mesh/Generator=channel_with_cylinder", "Mesh/Arguments=0.03 : 2 : 2 : false",
       "Mesh/Simplices=diagonal", "Mesh/Global refinements=2", "Problem/Dirichlet value=x",
       "Discretization/Degree=2", "Adaptivity/Max cycles=1"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_NEAR(2.2 * 0.41 - outcome.history.at("energy")[0], M_PI * 0.0025, 1e-7);
}

TEST_F(Convergence, OfTheLowestOrderElementsWithAllKindsOfData)
{
  for (const std::string element : {"crouzeix-raviart", "raviart-thomas"})
  {
    const Outcome outcome = run_defaults(
        {"Mesh/Arguments=0 : 1 : true", "Mesh/Simplices=crossed", "Mesh/Global refinements=2",
         "Discretization/Element=" + element, "Problem/Coefficient=2; 1; 1; 3",
         "Problem/Reaction=20", "Problem/Source=2 * exp(x + 2*y)",
         "Problem/Dirichlet value=exp(x + 2*y)", "Problem/Exact solution=exp(x + 2*y)",
         "Problem/Neumann ids=1, 2", "Problem/Neumann value=(4*nx + 7*ny) * exp(x + 2*y)",
         "Estimation/Estimators=averaging", "Adaptivity/Marking=uniform",
         "Adaptivity/Max cycles=4"});
    EXPECT_NEAR(rate(outcome.history, 0.), -0.5, 0.02) << element;
    EXPECT_NEAR(outcome.history.at("averaging_effectivity").back(), 0.85, 0.25) << element;
  }
}

TEST_F(Convergence, IsOptimalOnKelloggsCheckerboard)
{
  const Table history = run("kellogg.prm").history;
  EXPECT_THAT(rate(history, 1000.), AllOf(Ge(-0.65), Le(-0.47)));
  EXPECT_THAT(history.at("equilibrated_effectivity"), Each(Ge(1.)));
  EXPECT_THAT(history.at("lower-bound_effectivity"), Each(Le(1.)));
}

TEST_F(Convergence, EveryExampleOfDiffusionEnclosesItsError)
{
  std::set<Path> files;
  for (const auto &entry : std::filesystem::directory_iterator(source_file("prm")))
    if (entry.path().extension() == ".prm" &&
        read(entry.path()).find("set Model") == std::string::npos)
      files.insert(entry.path());
  ASSERT_GE(files.size(), 10U);
  for (const Path &file : files)
  {
    SCOPED_TRACE(file);
    const Outcome outcome = run(file, {"Adaptivity/Max cycles=3", "Adaptivity/Tolerance=0",
                                       "Estimation/Estimators=equilibrated, lower-bound"});
    EXPECT_EQ(outcome.status, 0) << outcome.errors;
    const bool has_convection = read(file).find("set Convection") != std::string::npos;
    EXPECT_THAT(outcome.out, HasSubstr(has_convection ? "The error is guaranteed to be at most"
                                                      : "The error is guaranteed to lie in ["));
    EXPECT_THAT(outcome.history.at("equilibrated_effectivity"), Each(::testing::Not(Lt(1.))));
    EXPECT_THAT(outcome.history.at("lower-bound_effectivity"), Each(::testing::Not(Ge(1.))));
  }
}

TEST_F(Convergence, TheErrorColumnHasFourDigitsAtACorner)
{
  // With u_h = 0 the error is the norm of r^(2/3) sin(2 phi / 3), whose square on the L-shape is
  // 2 * integral of sec(t)^(4/3) from 0 to pi/4.
  constexpr unsigned n = 2000;
  double energy = 0.;
  for (unsigned i = 0; i < n; ++i)
    energy += M_PI / (2. * n) * std::pow(std::cos(M_PI * (i + 0.5) / (4. * n)), -4. / 3.);
  const Outcome outcome =
      run("l_shape.prm",
          {"Problem/Source=0", "Adaptivity/Max cycles=1",
           "Problem/Exact solution=(x^2 + y^2)^(1/3) * cos(2/3 * atan2(x - y, -x - y))"});
  EXPECT_NEAR(outcome.history.at("error")[0] / std::sqrt(energy), 1., 2e-5);
}

TEST_F(Convergence, OnPeriodicAndPureNeumannProblems)
{
  const std::vector<std::vector<std::string>> boundaries = {
      {"Mesh/Periodic ids=0, 1; 2, 3", "Problem/Neumann ids="},
      {"Mesh/Periodic ids=0, 1", "Problem/Neumann ids=2, 3"},
      {"Mesh/Periodic ids=", "Problem/Neumann ids=0, 1, 2, 3"}};
  for (const auto &boundary : boundaries)
  {
    const Outcome outcome = run_defaults(
        {"Mesh/Arguments=0 : 1 : true", "Mesh/Global refinements=2", boundary[0], boundary[1],
         "Problem/Coefficient=2; 0; 0; 1", "Problem/Source=12 * pi^2 * cos(2*pi*x) * cos(2*pi*y)",
         "Problem/Exact solution=cos(2*pi*x) * cos(2*pi*y)", "Discretization/Degree=3",
         "Adaptivity/Max cycles=6"});
    EXPECT_THAT(outcome.history.at("equilibrated_guaranteed"), Each(1.));
    EXPECT_THAT(outcome.history.at("equilibrated_effectivity"), Each(AllOf(Ge(1.), Le(1.5))));
    EXPECT_LT(rate(outcome.history, 0.), -1.);
  }
}

TEST_F(Convergence, EndsWithItsReason)
{
  const auto expect = [](const Outcome &outcome, const int status, const std::string &reason)
  {
    EXPECT_EQ(outcome.status, status);
    EXPECT_THAT(outcome.out, HasSubstr("Stopped because " + reason));
  };
  expect(run("l_shape.prm", {"Adaptivity/Tolerance=0.1"}), 0, "the estimate is below");
  expect(run("l_shape.prm", {"Adaptivity/Max cycles=2"}), 3, "Max cycles");
  expect(run("l_shape.prm", {"Adaptivity/Max dofs=30"}), 3, "Max dofs");
  expect(run("l_shape.prm", {"Adaptivity/Fraction=0"}), 3, "no cell was marked");
  expect(run_defaults({}), 0, "all indicators are zero");
  expect(run_defaults({"Mesh/Global refinements=2", "Problem/Dirichlet value=x / 3 + y"}), 0,
         "the estimate reached rounding level");
  expect(run_defaults({"Mesh/Local refinements=29", "Mesh/Refinement point=0, 0",
                       "Problem/Source=1", "Adaptivity/Marking=uniform"}),
         0, "a marked cell is on the deepest level, 29");
  for (const char *again : {"Adaptivity/Max cycles=9", "--resume"})
    expect(
        run_defaults({"Dimension=3", "Mesh/Local refinements=17", "Mesh/Refinement point=0, 0, 0",
                      "Problem/Source=1", "Adaptivity/Marking=uniform", again}),
        0, "a marked cell is on the deepest level, 18");
  expect(run_defaults({"Mesh/Simplices=diagonal", "Mesh/Arguments=1000 : 1001 : false",
                       "Mesh/Local refinements=29", "Mesh/Refinement point=1000, 1000",
                       "Problem/Source=1", "Adaptivity/Marking=uniform"}),
         0, "a marked cell is too small");
}
} // namespace
} // namespace hypercircle::testing
