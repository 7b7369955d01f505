// -Laplace u = 1 on the L-shape and on Fichera's corner, against a separate dense implementation.

#include "support/run.h"

namespace hypercircle::testing
{
namespace
{
enum Variant
{
  plain,
  mixed,
  layered
};

/// A value of zero is not known.
struct Case
{
  unsigned dim, global_refinements, local_refinements;
  const char *point;
  unsigned degree;
  Variant variant;
  double cells, energy, equilibrated, lower_bound, with_extra_degree, averaging;
};

constexpr std::array<Case, 15> cases = {{
    {2, 1, 0, "0, 0", 1, plain, 12, 0.1587558962, 0.2439167527, 0.2149033603, 0.2401411924,
     0.2530172825},
    {2, 3, 0, "0, 0", 1, plain, 192, 0.2098328631, 0.06781999104, 0.05873868951, 0.06655112468,
     0.07552697708},
    {2, 2, 0, "0, 0", 2, plain, 48, 0.2134140993, 0.03044045038, 0.01872890152, 0.02828789868, 0.0},
    {2, 1, 1, "0, 0", 1, plain, 21, 0.1731046819, 0.2075110353, 0.1869486056, 0.2049736982, 0.0},
    {2, 1, 4, "0, 0", 1, plain, 48, 0.1764774511, 0.1971055819, 0.180990455, 0.1954572582, 0.0},
    {2, 1, 4, "0, 0", 2, plain, 48, 0.2136331404, 0.02188162918, 0.01966460653, 0.02133634933, 0.0},
    {2, 1, 4, "0, 0", 4, plain, 48, 0.2140662211, 0.003836559843, 0.002001459049, 0.003574179051,
     0.0},
    {2, 1, 3, "-0.3, -0.3", 2, plain, 51, 0.2132061214, 0.03385714076, 0.0233628577, 0.03176268036,
     0.0},
    {2, 1, 4, "0, 0", 1, mixed, 48, 0.2389637468, 0.2212875428, 0.1857877531, 0.2160817341, 0.0},
    {2, 1, 4, "0, 0", 4, mixed, 48, 0.2798255338, 0.04706539946, 0.01506086241, 0.0448468289, 0.0},
    {2, 1, 4, "0, 0", 8, mixed, 48, 0.2804682222, 0.03115568287, 0.007724672742, 0.03022650496,
     0.0},
    {2, 1, 2, "-0.5, -0.5", 2, layered, 36, 0.0892678161, 0.03199854892, 0.02135642531,
     0.02986878135, 0.0},
    {3, 1, 0, "0, 0, 0", 1, plain, 56, 0.2937911973, 0.3426135505, 0.2734902865, 0.0, 0.3492695571},
    {3, 1, 1, "0, 0, 0", 1, plain, 105, 0.3095284129, 0.3101243487, 0.2542567144, 0.0, 0.0},
    {3, 0, 1, "-1, -1, -1", 2, plain, 14, 0.3757500967, 0.1662537917, 0.1210413264, 0.0, 0.0},
}};

TEST_F(Driver, MatchesTheReferenceValues)
{
  double worst = 0.;
  for (const Case &c : cases)
  {
    SCOPED_TRACE(c.energy);
    const auto row = [&](const std::string &estimators, const std::string &extra_degree)
    {
      return run(c.variant == mixed ? "mixed_l_shape.prm" : "l_shape.prm",
                 {"Dimension=" + std::to_string(c.dim),
                  "Mesh/Global refinements=" + std::to_string(c.global_refinements),
                  "Mesh/Local refinements=" + std::to_string(c.local_refinements),
                  std::string("Mesh/Refinement point=") + c.point,
                  "Discretization/Degree=" + std::to_string(c.degree),
                  c.variant == layered ? "Problem/Coefficient=if(x < -0.5, 100, 1)"
                                       : "Problem/Coefficient=1",
                  "Problem/Exact energy=", "Adaptivity/Max cycles=1", "Output/Fields=none",
                  "Estimation/Estimators=" + estimators,
                  "Estimation/equilibrated/Extra degree=" + extra_degree})
          .history;
    };
    const auto check = [&](const Table &table, const std::string &column, const double expected)
    {
      if (expected == 0.)
        return;
      EXPECT_NEAR(table.at(column).at(0) / expected, 1., 1e-7) << column;
      worst = std::max(worst, std::abs(table.at(column)[0] / expected - 1.));
    };
    const Table table = row(
        c.degree == 1 ? "equilibrated, lower-bound, averaging" : "equilibrated, lower-bound", "0");
    check(table, "cells", c.cells);
    check(table, "energy", c.energy);
    check(table, "equilibrated", c.equilibrated);
    check(table, "lower-bound", c.lower_bound);
    check(table, "averaging", c.averaging);
    check(row("equilibrated", "1"), "equilibrated", c.with_extra_degree);
  }
  RecordProperty("worst", ::testing::PrintToString(worst));
}
} // namespace
} // namespace hypercircle::testing
