// Triangles and tetrahedra that are curved or periodic.

#include "support/run.h"

namespace hypercircle::testing
{
namespace
{
using ::testing::Each;

class SimplexMeshes : public Driver
{
protected:
  static void expect_both_bounds(const Outcome &outcome, const double worst)
  {
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_THAT(outcome.history.at("equilibrated_guaranteed"), Each(1.));
    EXPECT_THAT(outcome.history.at("equilibrated_effectivity"), Each(::testing::Ge(1.)));
    EXPECT_THAT(outcome.history.at("lower-bound_effectivity"), Each(::testing::Le(1.)));
    EXPECT_LT(outcome.history.at("equilibrated_effectivity").back(), worst);
  }
};

TEST_F(SimplexMeshes, CurvedCellsHaveTheirMeasureAndBothBounds)
{
  for (const auto &[name, measure] :
       {std::pair("curved-triangles.prm", 7. / 6.), {"curved-tetrahedron.prm", 0.2}})
  {
    const Path file = source_file("tests/data/inputs/15-other-meshes") / name;
    std::vector<std::string> settings = {"Mesh/Global refinements=0", "Mesh/Local refinements=2",
                                         measure > 1. ? "Mesh/Refinement point=1, 1"
                                                      : "Mesh/Refinement point=1, 0, 0",
                                         "Discretization/Degree=2", "Mesh/Shapes=none"};
    EXPECT_NEAR(run(file, settings).history.at("energy")[0], measure, 1e-10);
    settings.insert(settings.end(),
                    {"Problem/Dirichlet value=exp(2 * x) * sin(2 * y) + z",
                     "Problem/Exact solution=exp(2 * x) * sin(2 * y) + z",
                     "Estimation/Estimators=equilibrated, lower-bound", "Adaptivity/Max cycles=2"});
    expect_both_bounds(run(file, settings), 4.);
    EXPECT_THAT(run(file, {"Mesh/Global refinements=1"}).out, HasSubstr("no known shape fits it"));
  }
}

TEST_F(SimplexMeshes, PeriodicFacesStayAlikeUnderLocalRefinement)
{
  // The solution is periodic, and steepest at one side of the faces.
  const auto settings = [](const bool is_solid, const char *pairs, const char *degree)
  {
    return std::vector<std::string>{
        is_solid ? "Dimension=3" : "Dimension=2",
        "Mesh/Generator=subdivided_hyper_cube",
        "Mesh/Arguments=2 : 0 : 1 : true",
        "Mesh/Simplices=diagonal",
        std::string("Mesh/Periodic ids=") + pairs,
        "Mesh/Local refinements=2",
        is_solid ? "Mesh/Refinement point=0.01, 0.02, 0.4" : "Mesh/Refinement point=0.01, 0.02",
        "Problem/Abbreviations=u = sin(2 * pi * (x + y) + 1)",
        "Problem/Reaction=1",
        "Problem/Source=(8 * pi^2 + 1) * u",
        "Problem/Dirichlet value=u",
        "Problem/Exact solution=u",
        std::string("Discretization/Degree=") + degree,
        "Estimation/Estimators=equilibrated, lower-bound, patch-recovery",
        is_solid ? "Adaptivity/Max cycles=2" : "Adaptivity/Max cycles=6"};
  };
  for (const char *pairs : {"1, 0", "0, 1; 2, 3"})
    for (const char *degree : {"1", "2"})
      expect_both_bounds(run_defaults(settings(false, pairs, degree)), 1.5);
  expect_both_bounds(run_defaults(settings(true, "0, 1; 2, 3; 4, 5", "1")), 3.);

  // All vertices of a single square are images of each other.
  std::vector<std::string> coarsest = settings(false, "0, 1; 2, 3", "2");
  coarsest.insert(coarsest.end(), {"Mesh/Arguments=1 : 0 : 1 : true", "Mesh/Local refinements=0"});
  expect_both_bounds(run_defaults(coarsest), 1.5);

  std::vector<std::string> longer = settings(false, "0, 1", "1");
  run_defaults(longer);
  longer.insert(longer.end(), {"Adaptivity/Max cycles=8", "--resume"});
  const Table resumed = run_defaults(longer).history;
  longer.pop_back();
  expect_same(resumed, run_defaults(longer).history, 1e-8);
}
} // namespace
} // namespace hypercircle::testing
