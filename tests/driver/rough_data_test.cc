// Data that Gauss points do not see, through the driver. The true errors are those of the first
// mesh.

#include "support/run.h"

namespace hypercircle::testing
{
namespace
{
class RoughInput : public Driver
{
protected:
  using Settings = std::vector<std::string>;

  /// The unit square, with both bounds.
  Outcome run_square(Settings settings, const unsigned degree, const unsigned refinements) const
  {
    settings.insert(settings.begin(),
                    {"Mesh/Arguments=0 : 1 : true",
                     "Estimation/Estimators=equilibrated, lower-bound", "Adaptivity/Max cycles=1",
                     "Output/Fields=none", "Discretization/Degree=" + std::to_string(degree),
                     "Mesh/Global refinements=" + std::to_string(refinements)});
    return run_defaults(settings);
  }

  static void expect_enclosure(const Outcome &outcome, const double error,
                               const double digits = 0.005)
  {
    ASSERT_EQ(outcome.status, 0) << outcome.errors << outcome.out;
    EXPECT_THAT(outcome.out, HasSubstr("guaranteed to lie in"));
    EXPECT_THAT(outcome.out, ::testing::Not(HasSubstr("samples")));
    EXPECT_GE(outcome.history.at("equilibrated").back(), (1. - digits) * error);
    EXPECT_LE(outcome.history.at("lower-bound").back(), (1. + digits) * error);
  }

  const std::string rod = "Problem/Neumann ids=1, 2, 3";
  const std::string flux = "Problem/Neumann value=boundary == 1";
};

TEST_F(RoughInput, TheBoundsEncloseTheError)
{
  struct Row
  {
    Settings settings;
    unsigned degree, refinements;
    double error;
  };
  const std::vector<Row> rows = {
      {{rod, flux, "Problem/Coefficient=if(x < 0.37, 1, 10)"}, 1, 3, 0.201},
      {{rod, "Problem/Source=if(x < 0.37, 1, 0)"}, 2, 3, 3.05e-3},
      {{rod, "Problem/Reaction=if(x < 0.37, 0, 100)", "Problem/Dirichlet value=1"}, 2, 3, 3.86e-2},
      {{"Problem/Source=128*pi^2 * sin(8*pi*x) * sin(8*pi*y)"}, 2, 3, 2.240},
      {{rod, "Problem/Source=sin(32*pi*x)"}, 3, 3, 7.53e-3},
      {{rod, "Problem/Source=1 + 0.1*cos(256*pi*x)"}, 1, 6, 3.09e-2},
      {{rod, flux, "Problem/Coefficient=1 + 0.02*cos(64*pi*x)"}, 1, 4, 1.76e-2},
      {{rod, flux, "Problem/Coefficient=1e-6 + x"}, 1, 3, 3.126},
      {{"Problem/Source=exp(-((x-0.5)^2 + (y-0.5)^2)/0.01^2)"}, 2, 0, 2.48e-4},
      {{rod, flux, "Problem/Coefficient=if(abs(x - 0.33) < 0.005, 0.01, 1)"}, 1, 3, 0.990},
      {{"Problem/Dirichlet value=if(y < 1e-9, exp(-((x - 0.33)/0.0005)^2), 0)"}, 1, 3, 1.000},
      {{"Problem/Neumann ids=0, 1, 2",
        "Problem/Neumann value=boundary == 2 && x > 0.32 && x < 0.34"},
       1,
       3,
       2.96e-2}};
  for (const Row &row : rows)
  {
    SCOPED_TRACE(row.settings.back());
    const Outcome outcome = run_square(row.settings, row.degree, row.refinements);
    expect_enclosure(outcome, row.error);
    EXPECT_LT(outcome.history.at("equilibrated")[0], 100. * row.error);
    RecordProperty(
        std::to_string(&row - rows.data()),
        ::testing::PrintToString(std::pair(outcome.history.at("lower-bound")[0] / row.error,
                                           outcome.history.at("equilibrated")[0] / row.error)));
  }
}

TEST_F(RoughInput, ASmallJumpOfTheDirichletValueIsNamed)
{
  const Outcome outcome =
      run_square({"Problem/Dirichlet value=sin(5*x) + if(x < 0.3, 0, 0.01)"}, 1, 3);
  EXPECT_EQ(outcome.history.at("equilibrated_guaranteed")[0], 0.);
  EXPECT_THAT(
      outcome.out,
      HasSubstr("not guaranteed: the Dirichlet value jumps within a boundary face near (0.3, "));
}

TEST_F(RoughInput, TheTailOfAGaussianEndsNoRun)
{
  // The Gauss points see values from 1e-60 down to those without all digits.
  for (const std::string width : {"0.0143", "0.0087", "0.0072", "0.0063", "0.00623"})
  {
    const Outcome outcome =
        run_square({"Problem/Source=exp(-((x - 0.5)^2 + (y - 0.45)^2) / " + width + "^2)",
                    "Adaptivity/Max cycles=3"},
                   2, 0);
    EXPECT_EQ(outcome.status, 0) << width << outcome.errors;
    EXPECT_THAT(outcome.history.at("equilibrated"), ::testing::Each(::testing::Gt(1e-5)));
  }
}

TEST_F(RoughInput, ScaledDataGiveTheScaledHistory)
{
  const auto bounds = [&](const std::string &entry, const std::string &size, const double exponent)
  {
    Outcome outcome =
        run_square({"Problem/Source=1", "Problem/" + entry + "=" + size + " * (2 + sin(3*x + y))",
                    "Adaptivity/Max cycles=4"},
                   2, 1);
    EXPECT_EQ(outcome.status, 0) << outcome.errors;
    std::vector<double> values;
    for (const char *name : {"equilibrated", "lower-bound"})
      for (const double value : outcome.history[name])
        values.push_back(value / std::pow(std::stod(size), exponent));
    return values;
  };
  for (const auto &[entry, exponent] : {std::pair("Source", 1.), {"Coefficient", -0.5}})
    for (const char *size : {"1e-170", "1e150"})
      EXPECT_THAT(bounds(entry, size, exponent),
                  ::testing::Pointwise(::testing::DoubleNear(1e-9), bounds(entry, "1", exponent)))
          << entry << size;
}

TEST_F(RoughInput, TheExampleOfTwoMaterialsEnclosesItsError)
{
  const Outcome outcome =
      run("two_materials.prm", {"Problem/Exact solution=u", "Adaptivity/Tolerance=1.2"});
  expect_enclosure(outcome, outcome.history.at("error").back());
  EXPECT_LT(outcome.history.at("equilibrated_effectivity").back(), 1.5);
}

using RoughRates = RoughInput;

TEST_F(RoughRates, ARodOfTwoMaterialsReachesItsTolerance)
{
  const Outcome outcome =
      run_square({rod, flux, "Problem/Coefficient=if(x < 0.37, 1, 10)", "Adaptivity/Tolerance=0.02",
                  "Adaptivity/Max cycles=100", "Problem/Exact energy=0.433"},
                 1, 2);
  EXPECT_EQ(outcome.status, 0) << outcome.out;
  RecordProperty("dofs", static_cast<int>(outcome.history.at("dofs").back()));
  RecordProperty("effectivity",
                 std::to_string(outcome.history.at("equilibrated_effectivity").back()));
  EXPECT_THAT(outcome.history.at("equilibrated_effectivity"), ::testing::Each(::testing::Ge(1.)));
  EXPECT_LT(outcome.history.at("equilibrated_effectivity").back(), 1.06);
}

TEST_F(RoughRates, ASmallHeaterIsFoundAndReachesItsTolerance)
{
  const Outcome outcome = run_square(
      {"Problem/Source=((x - 0.5)^2 + (y - 0.5)^2 < 0.002^2) / (pi * 0.002^2)",
       "Adaptivity/Tolerance=0.03",
       "Problem/Exact energy=" + std::to_string((std::log(0.5393526 / 0.002) + 0.25) / (2. * M_PI)),
       "Adaptivity/Max cycles=100"},
      2, 2);
  EXPECT_EQ(outcome.status, 0) << outcome.out;
  const Table &history = outcome.history;
  EXPECT_EQ(history.at("energy")[0], 0.);
  EXPECT_NEAR(history.at("error")[0], 0.96468, 1e-5);
  EXPECT_THAT(history.at("equilibrated_effectivity"), ::testing::Each(::testing::Ge(1.)));
  EXPECT_THAT(history.at("lower-bound_effectivity"), ::testing::Each(::testing::Le(1.)));
  EXPECT_LT(history.at("equilibrated_effectivity").back(), 2.6);
  RecordProperty("dofs", static_cast<int>(history.at("dofs").back()));
  RecordProperty("effectivity", std::to_string(history.at("equilibrated_effectivity").back()));
}
} // namespace
} // namespace hypercircle::testing
