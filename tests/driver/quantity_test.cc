// The interval for a quantity, and the steps of the bounds, in the driver.

#include "driver/output/history.h"
#include "support/run.h"

namespace hypercircle::testing::quantity
{
namespace
{
using ::testing::AllOf;
using ::testing::Each;
using ::testing::Ge;
using ::testing::Le;

using Quantities = Driver;
using QuantityRates = Driver;

/// The widths are those of a separate dense implementation.
TEST_F(Quantities, HaveTheReferenceWidths)
{
  struct Reference
  {
    int degree, global, local;
    std::array<double, 2> widths; ///< With one step and with three.
  };
  for (const auto &[degree, global, local, widths] : {Reference{1, 3, 3, {4.42308e-4, 6.1979e-5}},
                                                      {2, 2, 6, {1.2965e-5, 8.579e-6}},
                                                      {4, 1, 9, {1.774e-6, 1.762e-6}}})
    for (const unsigned i : {0, 1})
    {
      const Outcome outcome =
          run("mean_temperature.prm",
              {"Discretization/Degree=" + std::to_string(degree),
               "Mesh/Global refinements=" + std::to_string(global),
               "Mesh/Local refinements=" + std::to_string(local), "Mesh/Refinement point=0, 0",
               "Adaptivity/Max cycles=1", "Adaptivity/Tolerance=0",
               "Estimation/lower-bound/Steps=" + std::to_string(1 + 2 * i)});
      ASSERT_EQ(outcome.status, 0) << outcome.errors;
      const double low = outcome.history.at("quantity_low")[0];
      const double high = outcome.history.at("quantity_high")[0];
      EXPECT_LT(low, 0.042705151613);
      EXPECT_GT(high, 0.042705151787);
      EXPECT_NEAR((high - low) / widths[i], 1., 0.002) << degree << ' ' << i;
      EXPECT_NEAR(outcome.history.at("goal")[0], (high - low) / 2., 1e-16);
      EXPECT_NEAR(outcome.history.at("quantity")[0], (high + low) / 2., 1e-16);
    }
}

TEST_F(Quantities, AppearInAllOutput)
{
  const Outcome outcome = run("bend_flux.prm", {"Adaptivity/Tolerance=1e-4"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_THAT(outcome.out, HasSubstr("The quantity is guaranteed to lie in [0.390"));
  EXPECT_THAT(outcome.history.at("goal_effectivity"), Each(Ge(1.)));
  EXPECT_THAT(outcome.history.at("goal_guaranteed"), Each(1.));
  EXPECT_THAT(read(output / "quantity.svg"), HasSubstr("the quantity in [0.390"));
  for (const auto &entry : std::filesystem::directory_iterator(output))
    if (entry.path().extension() == ".vtu")
    {
      EXPECT_THAT(read(entry.path()), HasSubstr("Name=\"dual\""));
    }

  EXPECT_THAT(
      run("bend_flux.prm", {"Adaptivity/Tolerance=1e-4", "Quantity/Exact value=0.4"}).errors,
      HasSubstr("lies outside the interval"));
  const Outcome without =
      run("bend_flux.prm", {"Adaptivity/Max cycles=1", "Estimation/Estimators=kelly"});
  EXPECT_THAT(without.out, HasSubstr("The quantity is not computed"));
  EXPECT_EQ(without.history.count("quantity"), 0U);
}

TEST_F(Quantities, ThatAreExactEndTheRun)
{
  const Outcome outcome = run_defaults({"Problem/Dirichlet value=1 + x", "Quantity/Weight=1",
                                        "Mesh/Global refinements=2", "Estimation/Estimators=goal"});
  EXPECT_THAT(outcome.out, AllOf(HasSubstr("rounding level"), HasSubstr("[1.499999999999")));
}

TEST_F(Quantities, OfFacesThatTouchOthersAreEstimates)
{
  const Outcome outcome = run("bend_flux.prm", {"Problem/Neumann ids=", "Problem/Dirichlet value=0",
                                                "Problem/Source=1", "Adaptivity/Max cycles=2"});
  EXPECT_THAT(outcome.history.at("goal_guaranteed"), Each(0.));
  EXPECT_THAT(outcome.out, HasSubstr("infinite energy"));
}

TEST_F(Quantities, AreRefusedWithTheCause)
{
  expect_rejection(run_defaults({"Estimation/Estimators=goal"}), {"needs a quantity"});
  expect_rejection(run("bend_flux.prm", {"Quantity/Flux ids=7"}), {"Quantity/Flux ids", "7"});
  expect_rejection(run("mean_temperature.prm", {"Quantity/Boundary weight=1"}),
                   {"Quantity/Boundary weight", "Neumann"});
  expect_rejection(run("mean_temperature.prm", {"Quantity/Weight=1 +"}), {"Quantity/Weight"});
  expect_rejection(run("mean_temperature.prm", {"Problem/Neumann ids=0", "Problem/Source=0"}),
                   {"up to a constant"});
  expect_rejection(run("mean_temperature.prm", {"Discretization/Element=discontinuous"}),
                   {"'goal' does not take"});
  expect_rejection(run("mean_temperature.prm", {"Model=p-laplace"}),
                   {"Quantity/Weight", "does not use it"});
}

TEST(Intervals, AreRoundedOutwards)
{
  using driver::show_interval;
  EXPECT_EQ(show_interval({10.34, 13.11}), "[10.3, 13.2]");
  EXPECT_EQ(show_interval({0.0427051515, 0.0427051695}), "[0.042705151, 0.042705170]");
  EXPECT_EQ(show_interval({-0.123, 0.0004}), "[-0.13, 0.01]");
  EXPECT_EQ(show_interval({-1.23415e-9, -1.23295e-9}), "[-1.2342e-09, -1.2329e-09]");
  EXPECT_EQ(show_interval({12345.6, 12999.1}), "[1.234e+04, 1.300e+04]");
  EXPECT_EQ(show_interval({999.965, 1000.105}), "[999.96, 1000.11]");
  EXPECT_EQ(show_interval({0., 0.}), "[0, 0]");
}

TEST_F(QuantityRates, TheFluxThroughTheBendHasNineDigits)
{
  const Outcome outcome = run("bend_flux.prm");
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_THAT(outcome.history.at("quantity_low"), Each(Le(0.390850480674)));
  EXPECT_THAT(outcome.history.at("quantity_high"), Each(Ge(0.390850480674)));
  EXPECT_LT(outcome.history.at("goal").back(), 5e-10);
  EXPECT_LE(outcome.history.at("dofs").back(), 10000.);
}

TEST_F(QuantityRates, ThreeStepsBringTheLowerBoundNearTheError)
{
  for (const auto &[degree, least] : {std::pair("1", 0.99), {"2", 0.98}})
  {
    const Table history = run("l_shape.prm", {std::string("Discretization/Degree=") + degree,
                                              "Estimation/Estimators=equilibrated, lower-bound",
                                              "Estimation/lower-bound/Steps=3",
                                              "Adaptivity/Tolerance=0", "Adaptivity/Max dofs=4000"})
                              .history;
    EXPECT_GE(history.at("dofs").back(), 4000.);
    for (std::size_t i = 0; i < history.at("dofs").size(); ++i)
      EXPECT_THAT(history.at("lower-bound_effectivity")[i],
                  AllOf(Ge(history.at("dofs")[i] < 1000. ? 0.5 : least), Le(1.)));
  }
}
} // namespace
} // namespace hypercircle::testing::quantity
