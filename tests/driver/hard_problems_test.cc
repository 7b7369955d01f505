// Problems on which rounding or quadrature can spoil the solution, or the error that is reported.

#include "support/run.h"

namespace hypercircle::testing
{
namespace
{
class HardProblems : public Driver
{
protected:
  static Path input(const std::string &name) { return source_file("tests/data/inputs") / name; }
};

TEST_F(HardProblems, AFloatingConductorKeepsItsBoundAtHangingNodes)
{
  const Outcome outcome = run(input("07-floating-conductor/bound.prm"),
                              {"Adaptivity/Marking=bulk", "Adaptivity/Max cycles=10"});
  EXPECT_THAT(outcome.history.at("equilibrated_effectivity"),
              ::testing::Each(::testing::AllOf(::testing::Ge(1.), ::testing::Le(1.1))));
}

TEST_F(HardProblems, AConductorMayTouchTheBoundaryOrHaveAReaction)
{
  for (const std::vector<std::string> &settings : std::vector<std::vector<std::string>>{
           {"Mesh/Material id=x < 0.25", "Problem/Source=2 * (x > 0.25)",
            "Problem/Dirichlet value=1 - max(x - 0.25, 0)^2",
            "Problem/Exact solution=1 - max(x - 0.25, 0)^2",
            "Problem/Exact gradient=-2 * max(x - 0.25, 0); 0"},
           {"Problem/Reaction=material",
            "Problem/Source=32 * (s > 0) * (1 - t^2) + 32 * (t > 0) * (1 - s^2) + material"}})
    EXPECT_LT(run(input("07-floating-conductor/exact.prm"), settings).history.at("error")[0], 1e-6)
        << settings[0];
}

TEST_F(HardProblems, TheErrorIsIntegratedAtSingularEdgesAndFaces)
{
  for (const char *dimension : {"Dimension=2", "Dimension=3"})
    for (const char *cut : {"Mesh/Simplices=none", "Mesh/Simplices=diagonal"})
      EXPECT_NEAR(run(input("08-edge-singularity/one-cell.prm"),
                      {dimension, cut, "Problem/Exact gradient=", "Estimation/Estimators=kelly"})
                      .history.at("error")[0],
                  std::sqrt(0.8), 1e-3)
          << dimension << cut;
}

TEST_F(HardProblems, AMaterialOneCellThickIsNoted)
{
  EXPECT_THAT(run(input("10-thin-patches/coating.prm")).out, HasSubstr("one cell thick"));
}

TEST_F(HardProblems, ComparisonsInARowAreAnIntervalOrRefused)
{
  const auto with = [&](const std::string &condition)
  {
    return run(input("05-formulas/chain.prm"), {"Problem/Coefficient=if(" + condition + ", 3, 1)"});
  };
  for (const char *condition : {"0.75 >= x > 0.25", "0 < 0.25 < x <= 0.75 < 1",
                                "0.25 < x < 0.75 && -1 < y < 2", "abs(x - 0.5) > 0.25 == 0"})
    EXPECT_NEAR(with(condition).history.at("energy")[0], 1.5, 1e-10) << condition;
  for (const char *condition : {"0.25 < x > 0.75", "x == y == 1", "x > 0 == y > 0"})
    expect_rejection(with(condition), {"chain of comparisons", "&&"});
}
} // namespace
} // namespace hypercircle::testing
