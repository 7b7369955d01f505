// The models with boundary elements.

#include "support/run.h"

#include "driver/models/boundary_elements/operators.h"

#include <numeric>

namespace hypercircle::testing
{
namespace
{

using ::testing::Each;

using BoundaryElements = Driver;
using BoundaryRates = Driver;

TEST(SingleLayer, IsAccurateForAnyRatioOfLengths)
{
  const bem::SingleLayer v(1.);
  // On one line, the double integral of log |x - y| is made of this function.
  const auto primitive = [](const long double x) { return x * x * (std::log(x) / 2 - 0.75L); };
  const bem::Segment edge = bem::Segment::whole(0, {0.3, 0.1}, {0.9, 0.9});
  bem::Segment tiny = edge.half(1).half(0);
  for (unsigned level = 2; level < 50; ++level, tiny = tiny.half(0))
  {
    const double h = tiny.length();
    const bem::Matrix entries = v.matrix({edge.half(0), tiny}, 1);
    EXPECT_NEAR(entries(1, 1), (1.5 - std::log(h)) / M_PI, 1e-13) << level;
    const long double change =
        level < 20 ? (primitive(0.5L + h) - primitive(0.5L)) / h
                   : 0.5L * (std::log(0.5L) - 1) + h * std::log(0.5L) / 2 + h * h / 3;
    EXPECT_NEAR(entries(0, 1), -2. * static_cast<double>(change - primitive(h) / h) / M_PI, 1e-12)
        << level;
  }
}

TEST(DoubleLayer, TakesOneToMinusOneOnAGradedMesh)
{
  const std::vector<bem::Complex> corners = {{0.3, 0.1}, {0.9, 0.2}, {0.1, 0.3}};
  bem::Segments segments;
  for (unsigned e = 0; e < 3; ++e)
  {
    bem::Segment rest = bem::Segment::whole(e, corners[e], corners[(e + 1) % 3]);
    for (unsigned level = 0; level < 1 + 20 * e; ++level, rest = rest.half(1))
      segments.push_back(rest.half(0));
    segments.push_back(rest);
  }
  const bem::Matrix k = bem::double_layer_matrix(segments);
  for (unsigned i = 0; i < k.rows(); ++i)
    EXPECT_NEAR(std::accumulate(&k(i, 0), &k(i, 0) + k.columns(), 0.), -1., 1e-11) << i;
}

TEST_F(BoundaryRates, MatchTheReferenceValuesOfSymmsEquation)
{
  const std::map<std::string, std::vector<double>> expected = {
      {"energy",
       {0.39894912, 0.40206036, 0.40330010, 0.40379225, 0.40398762, 0.40406517, 0.40409595}},
      {"error",
       {0.071882391, 0.045341357, 0.028567376, 0.017998604, 0.011339140, 0.0071434138,
        0.0045001227}},
      {"default",
       {0.026920606, 0.016505080, 0.010370695, 0.0065315870, 0.0041147013, 0.0025921688,
        0.0016329894}},
      {"eta_Pi",
       {0.027248945, 0.016800674, 0.010562534, 0.0066524900, 0.0041908230, 0.0026401092,
        0.0016631867}},
      {"mu_M",
       {0.095682754, 0.059417148, 0.037380443, 0.023543741, 0.014831589, 0.0093434721,
        0.0058860861}},
      {"mu_Pi",
       {0.095157570, 0.058927638, 0.037051741, 0.023336130, 0.014700866, 0.0092611488,
        0.0058342324}}};
  for (const std::string variant : {"default", "eta_Pi", "mu_M", "mu_Pi"})
  {
    Table history =
        run("symm_l_shape.prm", {"Adaptivity/Marking=uniform", "Adaptivity/Max dofs=1024",
                                 "Estimation/two-grid/Variant=" + variant})
            .history;
    history[variant] = history.at("two-grid");
    for (const std::string &column : {std::string("energy"), std::string("error"), variant})
      for (std::size_t i = 0; i < expected.at(column).size(); ++i)
        EXPECT_NEAR(history.at(column).at(i) / expected.at(column)[i], 1., 1e-7) << column << i;
  }
}

TEST_F(BoundaryRates, AreOptimal)
{
  const Table symm = run("symm_l_shape.prm", {"Adaptivity/Max dofs=1400"}).history;
  EXPECT_EQ(symm.at("cells").back(), 1400.);
  EXPECT_NEAR(symm.at("error").back(), 2.064e-5, 1e-8);
  for (Table history : {symm, run("hypersingular_slit.prm", {"Adaptivity/Max dofs=1000"}).history,
                        run("transmission.prm", {"Adaptivity/Max dofs=1200"}).history})
  {
    EXPECT_LT(rate(history, 400.), -1.45);
    history["error"] = history.at("two-grid");
    EXPECT_NEAR(rate(history, 400.), -1.5, 0.1);
  }
}

TEST_F(BoundaryElements, FindTheErrorFromAFormulaAsFromTheEnergy)
{
  for (const auto &[file, exact] :
       {std::pair{"hypersingular_slit.prm", "sqrt(1 - x^2)"},
        {"symm_l_shape.prm",
         "2/3 * (x^2 + y^2)^(-1/6) * (cos(atan2(y, x) / 3) * nx + sin(atan2(y, x) / 3) * ny)"}})
  {
    const double error = run(file, {"Adaptivity/Max cycles=3"}).history.at("error").back();
    EXPECT_NEAR(
        run(file, {"Adaptivity/Max cycles=3", "Problem/Exact solution=" + std::string(exact)})
            .history.at("error")
            .back(),
        error, 2e-3 * error);
  }
}

TEST_F(BoundaryElements, AreExactOnLinearFunctions)
{
  for (std::vector<std::string> settings : std::vector<std::vector<std::string>>{
           {"Model=symm", "Problem/Dirichlet value=1 + x - 2 * y",
            "Problem/Exact solution=nx - 2 * ny"},
           {"Model=hypersingular", "Problem/Neumann value=nx - 2 * ny",
            "Problem/Exact solution=x - 2 * y"},
           {"Model=transmission", "Problem/Dirichlet value=x - 2 * y",
            "Problem/Neumann value=nx - 2 * ny", "Problem/Exact solution=x - 2 * y; nx - 2 * ny"}})
  {
    settings.insert(settings.end(),
                    {"Mesh/Vertices=5, 0; 6, 0.2; 5.4, 0.4; 5.1, 1",
                     "Estimation/Estimators=two-grid", "Estimation/two-grid/Levels=2"});
    const Outcome outcome = run_defaults(settings);
    EXPECT_THAT(outcome.out, HasSubstr("rounding level")) << outcome.errors;
    EXPECT_THAT(outcome.history.at("error"), Each(::testing::Lt(1e-10)));
    EXPECT_THAT(read(output / "mesh.svg"), HasSubstr("<circle"));
    EXPECT_THAT(read(output / "solution-0000.vtu"), HasSubstr("density"));
  }
}

TEST_F(BoundaryElements, OrderTheirVariants)
{
  std::map<std::string, double> values;
  for (const std::string variant : {"eta_M", "eta_Pi", "eta_P", "mu_M", "mu_Pi", "mu_P"})
    values[variant] =
        run("hypersingular_slit.prm",
            {"Adaptivity/Max cycles=3", "Estimation/two-grid/Levels=2",
             "Estimation/two-grid/Indicators=mu_M", "Estimation/two-grid/Variant=" + variant})
            .history.at("two-grid")
            .back();
  EXPECT_LT(values["eta_M"], values["eta_P"]);
  EXPECT_GT(values["eta_M"], 0.9 * values["eta_Pi"]);
  EXPECT_LT(values["mu_Pi"], values["mu_M"]);
  EXPECT_EQ(values["mu_Pi"], values["mu_P"]);
}

TEST_F(BoundaryElements, Resume)
{
  const Table unbroken = run("hypersingular_slit.prm", {"Adaptivity/Max cycles=8"}).history;
  run("hypersingular_slit.prm", {"Adaptivity/Max cycles=5"});
  const Outcome resumed = run("hypersingular_slit.prm", {"Adaptivity/Max cycles=8", "--resume"});
  EXPECT_THAT(resumed.out, HasSubstr("Resuming after cycle 4"));
  expect_same(resumed.history, unbroken, 1e-14);
}

TEST_F(BoundaryElements, RejectWhatTheyCannotDo)
{
  const auto expect = [&](const std::vector<std::string> &settings, const std::string &cause,
                          const std::string &file = "symm_l_shape.prm")
  { expect_rejection(run(file, settings), {cause}); };
  expect({"Mesh/Vertices=0, 0; 2, 0; 0, 2"}, "elliptic");
  expect({"Mesh/Global refinements=10"}, "4096");
  expect({"Mesh/Vertices=0, 0; 0, 1; 1, 0"}, "counterclockwise");
  expect({"Mesh/Vertices=0, 0; 1, 1; 1, 0; 0, 1"}, "meets itself");
  expect({"Mesh/Vertices=0, 0; 1, 0; 0, 1; 0, 0"}, "no length");
  expect({"Mesh/Vertices=0, 0; 0,5, 1"}, "not a point");
  expect({"Mesh/Vertices="}, "three vertices");
  expect({"Mesh/Curve=open"}, "no inside");
  expect({"Mesh/Generator=hyper_L"}, "does not use");
  expect({"Dimension=3"}, "does not use");
  expect({"Estimation/Estimators=kelly"}, "Choose two-grid");
  expect({"Estimation/two-grid/Variant=eta_P"}, "has none");
  expect({"Problem/Source=sin(1e6 * x)"}, "too rough");
  expect({"Mesh/Vertices=0, 0; 1, 0; 0, 1", "Mesh/Curve=closed"}, "integral zero",
         "hypersingular_slit.prm");
  expect({"Problem/Exact energy=1"}, "does not use", "transmission.prm");
  expect({"Mesh/Vertices=0, 0; 1, 0; 0, 1"}, "does not use", "l_shape.prm");
  expect({"Estimation/Estimators=two-grid", "Estimation/two-grid/Variant=mu_M"},
         "boundary elements", "l_shape.prm");
}

TEST_F(BoundaryRates, EndAtTheLimitOfTheMatrices)
{
  const Outcome outcome =
      run("hypersingular_slit.prm",
          {"Mesh/Vertices=-1, 0; 0, 0; 0.5, 0; 0.75, 0; 0.9, 0; 1, 0", "Mesh/Global refinements=9",
           "Adaptivity/Marking=uniform", "Adaptivity/Max dofs=1e5", "Adaptivity/Tolerance=1e-9",
           "Estimation/two-grid/Variant=mu_Pi"});
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.out, HasSubstr("4096 elements"));
}
} // namespace
} // namespace hypercircle::testing
