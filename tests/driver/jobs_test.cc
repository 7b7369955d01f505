// The sections Materials, Boundaries and Quantities.

#include "support/run.h"

namespace hypercircle::testing::jobs
{
namespace
{
using ::testing::Each;
using ::testing::Not;
using Settings = std::vector<std::string>;

class Jobs : public Driver
{
protected:
  /// The unit square or cube with numbered sides, whose right half has the material 1.
  Outcome job(Settings settings) const
  {
    return run_changed({"Mesh/Generator=subdivided_hyper_cube", "Mesh/Arguments=2 : 0 : 1 : true",
                        "Mesh/Material id=x > 0.5"},
                       std::move(settings));
  }

  static void expect_proven(const Outcome &outcome, const std::string &name, const double value,
                            const double width)
  {
    ASSERT_EQ(outcome.status, 0) << outcome.errors << outcome.out;
    EXPECT_THAT(outcome.history.at(name + "_guaranteed"), Each(1.)) << outcome.out;
    EXPECT_THAT(outcome.history.at(name + "_low"), Each(::testing::Le(value))) << name;
    EXPECT_THAT(outcome.history.at(name + "_high"), Each(::testing::Ge(value))) << name;
    EXPECT_LE(outcome.history.at(name + "_high").back() - outcome.history.at(name + "_low").back(),
              width)
        << name;
  }
};

TEST_F(Jobs, AWallOfTwoLayersHasTheFlowOfItsResistances)
{
  // The resistances are 1/2, 1/8 and 1/5. The heater adds to what the air takes away.
  const Outcome outcome = job({"Materials/0/Coefficient=1",
                               "Materials/1/Coefficient=4; 0; 0; 9",
                               "Boundaries/0/Value=30",
                               "Boundaries/1/Transfer coefficient=5",
                               "Boundaries/1/Ambient=-5",
                               "Boundaries/1/Flux=10",
                               "Quantities/in/Of=inflow",
                               "Quantities/in/Over=0",
                               "Quantities/out/Of=inflow",
                               "Quantities/out/Over=1",
                               "Quantities/skin/Over=boundary 1",
                               "Quantities/held/Over=boundary 0",
                               "Quantities/layer/Over=material 1",
                               "Quantities/flux/Of=flux",
                               "Quantities/flux/Over=all",
                               "Quantities/flux/Component=X",
                               "Quantities/slope/Of=gradient",
                               "Quantities/slope/Over=material 1",
                               "Quantities/slope/Component=x",
                               "Adaptivity/Max cycles=2"});
  for (const auto &[name, value] : {std::pair("in", 40.),
                                    {"out", -40.},
                                    {"skin", 5.},
                                    {"held", 30.},
                                    {"layer", 7.5},
                                    {"flux", -40.},
                                    {"slope", -10.}})
    expect_proven(outcome, name, value, 1e-9);
  EXPECT_THAT(outcome.out, HasSubstr("Flux = 10, Transfer coefficient = 5, Ambient = -5"));
}

TEST_F(Jobs, TheValueAtAPointHasAProofWhereverTheFacesRoundItAreFlat)
{
  // u = x (2 - x) / 2. The first point is a Gauss point of a cell.
  const std::map<std::string, double> points = {
      {"0.25, 0.25", 0.25}, {"1, 1", 1.}, {"0.3, 0", 0.3}, {"0, 0.4", 0.}};
  for (const auto &[point, x] : points)
    expect_proven(job({"Problem/Source=1", "Boundaries/0/Value=0", "Discretization/Degree=2",
                       "Quantities/u/Point=" + point, "Quantities/u/Tolerance=1e-3"}),
                  "u", x * (2. - x) / 2., 2e-3);
}

using JobRates = Jobs;

TEST_F(JobRates, TheWidthAtAPointFallsAsTheProductOfTwoErrors)
{
  const Table history = run_defaults({"Problem/Source=2 * pi^2 * sin(pi * x) * sin(pi * y)",
                                      "Mesh/Global refinements=4", "Adaptivity/Fraction=1",
                                      "Adaptivity/Max cycles=3", "Quantities/u/Point=0.4, 0.45"})
                            .history;
  const auto width = [&](const unsigned i)
  { return history.at("u_high")[i] - history.at("u_low")[i]; };
  EXPECT_GE(width(0), 16. * width(2));
}

TEST_F(Jobs, WhatHasNoProofIsEstimatedAndSaysSo)
{
  const Settings wave = {"Problem/Dirichlet value=exp(x) * cos(y)", "Discretization/Degree=2",
                         "Quantities/q/Tolerance=1e-3"};
  const auto expect_estimate = [&](Settings settings, const double value, const std::string &reason)
  {
    settings.insert(settings.end(), wave.begin(), wave.end());
    const Outcome outcome = job(settings);
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_THAT(outcome.history.at("q_guaranteed"), Each(0.));
    EXPECT_LE(outcome.history.at("q_low").back(), value);
    EXPECT_GE(outcome.history.at("q_high").back(), value);
    EXPECT_THAT(outcome.out,
                ::testing::AllOf(HasSubstr("'q' is estimated to lie in"), HasSubstr(reason)));
  };
  expect_estimate({"Quantities/q/Of=inflow", "Quantities/q/Over=1"}, M_E * std::sin(1.),
                  "the faces touch other Dirichlet faces");
  expect_estimate(
      {"Quantities/q/Of=gradient", "Quantities/q/Component=y", "Quantities/q/Point=0.3, 0.6"},
      -std::exp(0.3) * std::sin(0.6), "give a radius");
  expect_estimate({"Problem/Coefficient=1; 0; 0; 1", "Quantities/q/Point=0.3, 0.6"},
                  std::exp(0.3) * std::cos(0.6), "the coefficient is a tensor");
  expect_estimate({"Mesh/Generator=hyper_ball", "Mesh/Arguments=0, 0 : 1 : false",
                   "Quantities/q/Point=0.6, 0.8"},
                  std::exp(0.6) * std::cos(0.8), "on a curved face");
}

TEST_F(Jobs, AnInfiniteFlowEndsTheRunAndSaysSo)
{
  const Outcome outcome =
      job({"Boundaries/0/Value=1", "Boundaries/2/Value=0", "Quantities/q/Of=inflow",
           "Quantities/q/Over=0", "Quantities/q/Tolerance=1e-3"});
  EXPECT_EQ(outcome.status, 3) << outcome.errors;
  EXPECT_THAT(outcome.history.at("q_guaranteed"), Each(0.));
  EXPECT_LE(outcome.history.at("cycle").size(), 12U);
  EXPECT_THAT(outcome.out, HasSubstr("its true value may be infinite"));
}

TEST_F(Jobs, APeriodicLaminateHasTheMeansOfItsLayers)
{
  const Settings cell = {"Mesh/Periodic ids=0, 1; 2, 3", "Mesh/Local refinements=2",
                         "Mesh/Refinement point=0, 0",   "Quantities/q/Of=flux",
                         "Quantities/q/Over=all",        "Adaptivity/Max cycles=1"};
  const auto with_cell = [&](Settings settings)
  {
    settings.insert(settings.end(), cell.begin(), cell.end());
    return job(settings);
  };
  for (const auto &[component, value] : {std::pair("x", 2. * 1.6), {"y", 3. * 2.5}})
    expect_proven(with_cell({"Problem/Coefficient=1", "Materials/1/Coefficient=4",
                             "Problem/Mean gradient=2; 3",
                             std::string("Quantities/q/Component=") + component}),
                  "q", value, 1e-9);
  // The shear moduli are 1 and 4, and the rotation carries no stress.
  expect_proven(with_cell({"Model=elasticity", "Materials/0/Lame constants=7; 1",
                           "Materials/1/Lame constants=2; 4", "Problem/Mean gradient=0; 3; -1; 0",
                           "Quantities/q/Component=xy"}),
                "q", 2. * 1.6, 1e-9);
}

TEST_F(Jobs, AHeatedBarBetweenWallsIsSqueezed)
{
  // The bar would grow by 2e-3, and its compliance is 1/200 + 1/400. It is free to widen.
  const Outcome outcome = job({"Model=elasticity",
                               "Dimension=3",
                               "Problem/Temperature=100",
                               "Problem/Poisson ratio=0",
                               "Materials/0/Young modulus=100",
                               "Materials/1/Young modulus=200",
                               "Problem/Expansion=2e-5",
                               "Boundaries/0/Value=0; free; free",
                               "Boundaries/1/Value=5e-4; free; free",
                               "Discretization/Degree=1",
                               "Quantities/wall/Of=force",
                               "Quantities/wall/Over=1",
                               "Quantities/wall/Component=x",
                               "Quantities/inside/Of=stress",
                               "Quantities/inside/Over=material 0",
                               "Quantities/inside/Component=xx",
                               "Quantities/across/Of=strain",
                               "Quantities/across/Over=all",
                               "Quantities/across/Component=zz",
                               "Adaptivity/Max cycles=1"});
  for (const auto &[name, value] : {std::pair("wall", -0.2), {"inside", -0.2}, {"across", 2e-3}})
    expect_proven(outcome, name, value, 1e-9);
}

TEST_F(Jobs, ARunResumesWithAllItsQuantities)
{
  const auto with = [&](Settings settings)
  {
    settings.insert(settings.end(), {"Boundaries/0/Value=y^2", "Quantities/a, b/Point=0.7, 0.2",
                                     "Quantities/c/Over=3"});
    return job(settings);
  };
  const Table whole = with({"Adaptivity/Max cycles=4"}).history;
  EXPECT_EQ(whole.count("\"a, b_low\""), 1U);
  with({"Adaptivity/Max cycles=2"});
  expect_rejection(with({"--resume", "Boundaries/1/Flux=1"}), {"another problem"});
  const Outcome resumed = with({"--resume", "Adaptivity/Max cycles=4"});
  EXPECT_THAT(resumed.out, HasSubstr("Resuming after cycle 1"));
  expect_same(whole, resumed.history, 1e-8);
  expect_same(whole, run(write("again.prm", read(output / "parameters.prm"))).history, 1e-8);
}

TEST_F(Jobs, TheReportHoldsNoPathAndNoMarkupOfTheUser)
{
  job({"Boundaries/0/Value=y", "Quantities/<b>&/Over=all", "Adaptivity/Max cycles=1",
       "Output/Report=last"});
  EXPECT_THAT(read(output / "report.html"),
              ::testing::AllOf(HasSubstr("<td>&#60;b&#62;&#38;</td>"), HasSubstr("data:image/png"),
                               Not(HasSubstr("<b>&")), Not(HasSubstr(directory.string()))));
}

TEST_F(Jobs, BadInputNamesItsBlock)
{
  const std::string solid = "Model=elasticity";
  const std::vector<std::pair<Settings, Settings>> cases = {
      {{"Quantities/far/Point=1.01, 0.5"}, {"Quantities/far", "outside the domain"}},
      {{"Quantities/far/Point=2, 2", "Quantities/far/Radius=0.5"},
       {"Quantities/far", "outside the domain"}},
      {{"Quantities/q/Point=0.5"}, {"Quantities/q/Point", "2 coordinates"}},
      {{"Quantities/q/Over=lid"}, {"Quantities/q/Over", "'lid' names no"}},
      {{"Quantities/q/Over=1"}, {"Quantities/q/Over", "'boundary 1' or 'material 1'"}},
      {{"Quantities/q/Of=flux"}, {"Quantities/q", "either Over or Point"}},
      {{"Quantities/q/Of=stress", "Quantities/q/Over=all"}, {"Quantities/q/Of", "no 'stress'"}},
      {{"Quantities/q/Of=flux", "Quantities/q/Over=all", "Quantities/q/Component=z"},
       {"Quantities/q/Component", "x and y"}},
      {{"Quantities/q/Over=all", "Boundaries/0/Flux=0"}, {"Quantities/q", "up to a constant"}},
      {{"Quantities/q/Over=all", "Quantity/Weight=1"}, {"Quantities/q", "section Quantity"}},
      {{"Quantities/q/Over=all", "Model=obstacle"}, {"Quantities/q", "has no quantities"}},
      {{"Quantities/equilibrated/Over=all"}, {"Quantities/equilibrated", "that name"}},
      {{"Quantities/q/Tolerence=1"}, {"Quantities/q", "Did you mean 'Tolerance'"}},
      {{"Quantities/q/Radius=-1"}, {"Quantities/q/Radius", "from 0"}},
      {{"Quantities/Over=all"}, {"subsection with the name of a quantity"}},
      {{"Materials/oak/Source=1"}, {"Materials/oak", "no cell has the material 'oak'"}},
      {{"Materials/1/Coefficient=5"}, {"the material 0 has no Coefficient"}},
      {{"Materials/1/Coefficient=-5", "Problem/Coefficient=1"},
       {"Materials/1/Coefficient", "not positive"}},
      {{"Materials/1/Young modulus=5"}, {"Materials/1/Young modulus", "no such datum"}},
      {{solid, "Materials/1/Young modulus=5", "Materials/0/Poisson ratio=0"},
       {"Materials/0", "has no Young modulus"}},
      {{solid, "Problem/Temperature=5"}, {"Problem/Temperature", "without Expansion"}},
      {{"Boundaries/7/Value=1"}, {"Boundaries/7", "no boundary face"}},
      {{"Boundaries/0/Value=1", "Boundaries/0/Flux=1"},
       {"Boundaries/0/Value", "contradicts Boundaries/0/Flux"}},
      {{"Boundaries/0/Value=1", "Mesh/Periodic ids=0, 1"}, {"Boundaries/0", "Periodic ids"}},
      {{"Boundaries/0/Value=1", "Problem/Neumann ids=1"},
       {"Problem/Neumann ids", "cannot be mixed", "'0'"}},
      {{"Boundaries/0/Ambient=20"}, {"Boundaries/0/Ambient", "Transfer coefficient"}},
      {{"Boundaries/0/Pressure=1"}, {"Boundaries/0/Pressure", "does not take it"}},
      {{"Boundaries/0/Value=1; 2"}, {"Boundaries/0/Value", "one formula"}},
      {{"Boundaries/0/Value=1; free"}, {"Boundaries/0/Value", "no free component"}},
      {{solid, "Boundaries/0/Value=y; free"}, {"Boundaries/0/Value", "numbers"}},
      {{solid, "Boundaries/0/Transfer coefficient=1"}, {"Boundaries/0"}},
      {{"Problem/Mean gradient=1; 1", "Mesh/Periodic ids=0, 1"}, {"Mean gradient", "along y"}}};
  for (const auto &[settings, parts] : cases)
    expect_rejection(job(settings), parts);
}

TEST_F(Jobs, TwoGroupsMustAgreeOnTheFacesThatTheyShare)
{
  const std::string file =
      "Mesh/File=" +
      write("square.inp",
            "*Node\n1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1\n*Element, type=CPS4\n1, 1, 2, 3, 4\n"
            "*Surface, name=Foot\n1, S1\n*Surface, name=Rim\n1, S1\n1, S2\n")
          .string();
  expect_rejection(run_defaults({file, "Boundaries/foot/Value=1", "Boundaries/rim/Value=2"}),
                   {"Boundaries/rim/Value", "contradicts Boundaries/foot/Value"});
  expect_proven(run_defaults({file, "Model=elasticity", "Boundaries/foot/Value=free; 2",
                              "Boundaries/rim/Value=1; free", "Quantities/q/Over=all",
                              "Quantities/q/Component=y", "Adaptivity/Max cycles=1"}),
                "q", 2., 1e-9);
}
} // namespace
} // namespace hypercircle::testing::jobs
