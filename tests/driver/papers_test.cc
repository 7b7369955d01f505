// The files in prm/papers, against a separate implementation.

#include "support/run.h"

namespace hypercircle::testing
{
namespace
{
using ::testing::AllOf;
using ::testing::Each;
using ::testing::Ge;
using ::testing::Le;

class Papers : public Driver
{
protected:
  /// To six digits.
  void expect_values(const std::string &name, const Table &expected,
                     std::vector<std::string> settings = {})
  {
    settings.insert(settings.end(), {"Output/Fields=none", "Output/Checkpoint=none"});
    const Outcome outcome = run("papers/" + name + ".prm", settings);
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    for (const auto &[column, values] : expected)
      for (std::size_t i = 0; i < values.size(); ++i)
      {
        const double deviation = std::abs(outcome.history.at(column).at(i) / values[i] - 1.);
        EXPECT_LT(deviation, 5e-7) << name << ", " << column << ", cycle " << i;
        worst = std::max(worst, deviation);
      }
    RecordProperty("worst", ::testing::PrintToString(worst));
  }

private:
  double worst = 0.;
};

TEST_F(Papers, CarstensensCompetition)
{
  expect_values(
      "carstensen_3",
      {{"energy",
        {0.17222222, 0.20089107, 0.21001750, 0.21280156, 0.21365815, 0.21393238, 0.21402449}},
       {"error",
        {0.20458148, 0.11482481, 0.063704794, 0.035696543, 0.020436600, 0.011975771, 0.0071631019}},
       {"averaging",
        {0.19460531, 0.11657475, 0.065409494, 0.036841081, 0.021207424, 0.012493532, 0.0075059972}},
       {"projection",
        {0.17098026, 0.10764227, 0.061792426, 0.035138339, 0.020234020, 0.011881206, 0.0071102943}},
       {"residual",
        {1.4083114, 0.79491950, 0.42825900, 0.22787149, 0.12190234, 0.066129120, 0.036515332}}},
      {"Estimation/Estimators=averaging, projection, residual"});
}

TEST_F(Papers, CarstensenAndBartels)
{
  expect_values(
      "carstensen_bartels_7_1_p1",
      {{"cells", {6, 24, 96, 384, 1536, 6144}},
       {"error", {0.40379617, 0.28610295, 0.19019432, 0.12329653, 0.078966029, 0.050238404}},
       {"averaging", {0.45588780, 0.31864557, 0.21156373, 0.13686882, 0.087508161, 0.055603373}}});
  expect_values(
      "carstensen_bartels_7_1_cr",
      {{"error", {0.45333831, 0.29533154, 0.19234008, 0.12384101, 0.079105704, 0.050274131}},
       {"averaging", {0.66729487, 0.44598104, 0.28125832, 0.17808285, 0.11271382, 0.071256459}}});
  expect_values(
      "carstensen_bartels_7_1_rt",
      {{"error", {0.46641809, 0.29791059, 0.19274233, 0.12390894, 0.079117734, 0.050276320}},
       {"averaging", {0.60606759, 0.44856977, 0.28168424, 0.17815455, 0.11272636, 0.071258705}}});
  expect_values(
      "carstensen_bartels_7_2",
      {{"error",
        {0.46773862, 0.35030216, 0.29254278, 0.17809955, 0.11657231, 0.059731354, 0.030334325}},
       {"averaging",
        {0.088569109, 0.22343140, 0.19167667, 0.18452604, 0.12019120, 0.066144931, 0.031834565}},
       {"projection",
        {0.076603419, 0.20193849, 0.17516712, 0.16863584, 0.10783665, 0.060307947, 0.030441792}}});
}

TEST_F(Papers, CarstensenAndPraetorius)
{
  for (const std::string variant : {"eta_M", "mu_Pi"})
  {
    expect_values(
        "carstensen_praetorius_9_3",
        {{"cells", {8, 32, 128, 512, 2048, 8192, 32768}},
         {"error",
          {6.6175979, 5.6074746, 3.5654834, 1.9145157, 0.97525473, 0.48992929, 0.24525407}},
         {"two-grid",
          {0.39389670, 1.7756192, 2.2964348, 1.5360539, 0.82848456, 0.42224882, 0.21214005}}},
        {"Estimation/two-grid/Variant=" + variant});
    expect_values(
        "carstensen_praetorius_9_4",
        {{"cells", {24, 96, 384, 1536, 6144, 24576}},
         {"error", {0.28401116, 0.15803537, 0.086245541, 0.047627073, 0.026907523, 0.015584736}},
         {"two-grid",
          {0.18262904, 0.11928411, 0.066902320, 0.036379758, 0.019947548, 0.011177905}}},
        {"Estimation/two-grid/Variant=" + variant});
  }
}

TEST_F(Papers, AdaptiveMeshesGiveTheOptimalRateWithEveryElement)
{
  for (const std::string element : {"p1", "cr", "rt"})
    for (const std::string radius : {"0", "0.0667"})
    {
      const Table history = run("papers/carstensen_bartels_7_1_" + element + ".prm",
                                {"Adaptivity/Marking=maximum", "Adaptivity/Perturbation=" + radius,
                                 "Adaptivity/Max dofs=10000", "Estimation/Estimators=averaging"})
                                .history;
      RecordProperty(element + radius, std::to_string(rate(history, 500.)));
      EXPECT_NEAR(rate(history, 500.), -0.5, 0.05) << element << ", " << radius;
      EXPECT_NEAR(history.at("averaging_effectivity").back(), 1., 0.2) << element << ", " << radius;
    }
}

TEST_F(Papers, TheTwoGridAlgorithmGivesTheOptimalRate)
{
  for (const std::string cells : {"diagonal", "none"})
    for (const std::string levels : {"1", "2"})
    {
      const Outcome outcome = run("papers/carstensen_praetorius_9_4.prm",
                                  {"Adaptivity/Marking=maximum", "Mesh/Simplices=" + cells,
                                   "Estimation/two-grid/Levels=" + levels});
      ASSERT_EQ(outcome.status, 0) << outcome.errors;
      EXPECT_NEAR(rate(outcome.history, 1000.), -0.5, 0.07) << cells << ", " << levels;
      EXPECT_THAT(outcome.history.at("two-grid_effectivity"), Each(AllOf(Ge(0.5), Le(1.2))));
    }
}

TEST_F(Papers, TheImplicitEstimatorsAreSharp)
{
  for (const std::string cells : {"crossed", "none"})
  {
    const Table history =
        run("papers/carstensen_3.prm", {"Mesh/Simplices=" + cells, "Adaptivity/Max cycles=4"})
            .history;
    EXPECT_THAT(history.at("star_effectivity"), Each(AllOf(Ge(0.9), Le(1.4))));
    EXPECT_THAT(history.at("local-neumann_effectivity"), Each(AllOf(Ge(0.9), Le(1.4))));
    // By Galerkin orthogonality, the energies give |||u_(h/2) - u_h|||.
    for (unsigned i = 0; i < 3; ++i)
      EXPECT_THAT(history.at("hierarchical")[i] /
                      std::sqrt(history.at("energy")[i + 1] - history.at("energy")[i]),
                  AllOf(Ge(0.9), Le(1.)));
  }
}

TEST_F(Papers, EveryFileRuns)
{
  std::set<Path> files;
  for (const auto &entry : std::filesystem::directory_iterator(source_file("prm/papers")))
    files.insert(entry.path());
  ASSERT_GE(files.size(), 11U);
  for (const Path &file : files)
  {
    const Outcome outcome = run(file, {"Adaptivity/Max cycles=2"});
    EXPECT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_LT(outcome.history.at("error").at(1), outcome.history.at("error")[0]) << file;
  }
}
} // namespace
} // namespace hypercircle::testing
