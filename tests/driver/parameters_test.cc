// Parameter files as people save them, and bad input.

#include "core/feature_names.h"
#include "driver/output/console.h"
#include "support/run.h"

#include <hypercircle/core/registry.h>

#include <boost/algorithm/string.hpp>

namespace hypercircle::testing
{
namespace
{
using Parameters = Driver;

constexpr const char *sample =
    "# Caf@ au lait\nset Dimension = 3\nsubsection Mesh\n  set Global refinements = 1\nend\n"
    "subsection Problem\n  set Source = 0.5 * x + \\\n sin(y)\nend\n"
    "subsection Adaptivity\n  set Marking = maximum\n  set Max cycles = 2\nend\n";

std::string utf16(const std::string &latin1, const bool big_endian)
{
  std::string bytes = big_endian ? "\xfe\xff" : "\xff\xfe";
  for (const char c : latin1)
    bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

TEST_F(Parameters, EveryEncodingGivesTheSameRun)
{
  using boost::replace_all_copy;
  const std::string utf8 = replace_all_copy(std::string(sample), "@", "\xc3\xa9");
  const std::string latin1 = replace_all_copy(std::string(sample), "@", "\xe9");
  const Table expected = run(write("plain.prm", utf8)).history;
  for (const std::string &bytes :
       {replace_all_copy(utf8, "\n", "\r\n"), replace_all_copy(utf8, "\n", "\r"),
        "\xef\xbb\xbf" + utf8, latin1, utf16(latin1, false), utf16(latin1, true),
        utf8.substr(0, utf8.size() - 1), replace_all_copy(utf8, " ", "\xc2\xa0"),
        replace_all_copy(latin1, " ", "\xa0"), replace_all_copy(utf8, " ", "\t"),
        boost::to_upper_copy(utf8), boost::to_lower_copy(utf8)})
  {
    const Outcome outcome = run(write("saved.txt", bytes));
    EXPECT_EQ(outcome.errors, "");
    expect_same(expected, outcome.history, 1e-9);
  }
  expect_same(expected, run(write("again", read(output / "parameters.prm"))).history, 1e-9);
}

TEST_F(Parameters, AMistakeInTheFileIsNamedWithItsLine)
{
  const auto expect = [&](const std::string &text, const std::vector<std::string> &parts)
  { expect_rejection(run(write("bad.prm", text)), parts); };
  expect("\nsubsection Problem\nset Sorce = 1\nend",
         {"bad.prm, line 3", "Did you mean 'Problem/Source'"});
  expect("subsection Probelm\nend", {"line 1", "Did you mean 'Problem'"});
  expect("set Degree = 2", {"'Discretization/Degree'"});
  expect("subsection Mesh\n", {"lacks its 'end'"});
  expect("end", {"closes no subsection"});
  expect("Dimension = 2", {"line 1", "set Name = value"});
  expect(std::string(2 << 20, '#'), {"limit of 1 MiB"});
  expect_rejection(run("missing.prm"), {"missing.prm"});
  expect_rejection(run_program({}), {"Give a parameter file"});
  expect_rejection(run_program({"--resum"}), {"Did you mean --resume"});
}

TEST_F(Parameters, ABadValueIsNamedWithItsEntryAndLeavesNothingBehind)
{
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"Problem/Source=0,5*x", "comma"},
      {"Problem/Source=sin(x", "formula"},
      {"Problem/Source=t", "'t'"},
      {"Problem/Source=1/0", "not finite"},
      {"Problem/Source=sqrt(x - 0.9)", "not finite"},
      {"Problem/Source=x=1", "'=='"},
      {"Problem/Source=nx", "only boundary data"},
      {"Problem/Source=" + std::string(200, '(') + "x" + std::string(200, ')'), "nest"},
      {"Problem/Source=" + std::string(20000, '1'), "10000 characters"},
      {"Problem/Coefficient=0.9 - x * y", "not positive"},
      {"Problem/Coefficient=1; 2; 2; 1", "positive definite"},
      {"Problem/Coefficient=1; 1", "4 separated"},
      {"Problem/Reaction=-1", "negative"},
      {"Problem/Dirichlet value=1/x", "not finite"},
      {"Problem/Neumann ids=7", "The mesh has the ids 0"},
      {"Problem/Exact gradient=1", "2 formulas"},
      {"Mesh/Periodic ids=0", "pair"},
      {"Mesh/Generator=hyper_cub", "'hyper_cube'"},
      {"Mesh/Arguments=0 : 1", "all its arguments"},
      {"Mesh/Global refinements=20", "at most"},
      {"Mesh/Material id=x", "whole number"},
      {"Mesh/File=none.msh", "Cannot read"},
      {"Discretization/Degree=9", "from 1 to 8"},
      {"Discretization/Element=crouzeix-raviart", "needs triangles"},
      {"Adaptivity/Perturbation=0.1", "needs triangles"},
      {"Adaptivity/Fraction=0,3", "comma"},
      {"Adaptivity/Marking=bluk", "'bulk'"},
      {"Estimation/Estimators=equilibrate", "'equilibrated'"},
      {"Estimation/Estimators=kelly, kelly", "twice"},
      {"Output/Directory=/dev/null/results", "cannot write"},
      {"Plugins=./none.so", "cannot load"}};
  for (const auto &[setting, cause] : cases)
  {
    const bool refines = setting.rfind("Mesh/Global", 0) == 0;
    expect_rejection(run_defaults({setting, refines ? "Dimension=2" : "Mesh/Global refinements=3"}),
                     {setting.substr(0, setting.find('=')), cause});
    EXPECT_EQ(read(output / "history.csv"), "");
  }
  expect_rejection(run_defaults({"Mesh/Generator=subdivided_hyper_cube",
                                 "Mesh/Arguments=100000 : 0 : 1 : false"}),
                   {"Mesh/Arguments", "at most"});
  expect_rejection(run_defaults({"Discretization/Degree=2", "Estimation/Estimators=averaging"}),
                   {"patch-recovery"});
  expect_rejection(run_defaults({"Problem/Neumann ids=0", "Problem/Source=1"}), {"must cancel"});
}

TEST_F(Parameters, WhatSimplicesCannotDoIsRefused)
{
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"Discretization/Degree=3", "1 and 2 only"},
      {"Discretization/Mapping degree=3", "1 and 2 only"},
      {"Mesh/Global refinements=15", "at most"},
      {"Discretization/Element=raviart-thomas", "Choose from averaging, projection"}};
  for (const auto &[setting, cause] : cases)
    expect_rejection(run_defaults({"Mesh/Generator=subdivided_hyper_cube_with_simplices",
                                   "Mesh/Arguments=2 : 0 : 1 : false", setting}),
                     {cause});
  expect_rejection(run("hp_l_shape.prm", {"Mesh/Simplices=diagonal"}),
                   {"Adaptivity/Refinement", "quadrilaterals"});
  expect_rejection(
      run("hp_l_shape.prm", {"Discretization/Degree=3", "Discretization/Max degree=2"}),
      {"Max degree"});
  expect_rejection(run("papers/carstensen_3.prm", {"Discretization/Element=crouzeix-raviart"}),
                   {"Problem/Exact energy"});
}

TEST_F(Parameters, AnEntrySetTwiceDrawsAWarning)
{
  const Outcome outcome = run(write("twice.prm", "set Dimension = 3\nset dimension = 2\n"));
  EXPECT_EQ(outcome.status, 0);
  EXPECT_THAT(outcome.errors,
              ::testing::ContainsRegex("warning.*line 2.*Dimension is set twice.*line 1"));
  EXPECT_EQ(outcome.history.at("dofs")[0], 4.);
}

TEST_F(Parameters, TheReferenceIsCurrent)
{
  EXPECT_EQ(run_program({"--print-reference"}).out, read(source_file("doc/parameters.md")))
      << "Run: build/hypercircle --print-reference > doc/parameters.md";
}

TEST_F(Parameters, TheTableOfFeaturesIsWhatTheEstimatorsDeclare)
{
  std::string table = "| Feature | Estimators |\n|---|---|\n";
  for (const auto &[feature, name] : internal::feature_names)
  {
    std::vector<std::string> take, refuse;
    for (const auto &entry : estimator_descriptions())
      (make_estimator<2>(entry.first)->why_unsupported(feature).empty() ? take : refuse)
          .push_back("`" + entry.first + "`");
    table += std::string("| ") + name + " | " +
             (take.empty()                  ? "None"
              : refuse.empty()              ? "All"
              : take.size() < refuse.size() ? boost::join(take, ", ")
                                            : "All but " + boost::join(refuse, ", ")) +
             " |\n";
  }
  EXPECT_THAT(read(source_file("doc/estimators.md")), HasSubstr(table + "\n")) << table;
}

TEST_F(Parameters, QueriesAnswer)
{
  EXPECT_THAT(run_program({"--help"}).out, HasSubstr("Exit status"));
  EXPECT_THAT(run_program({"--version"}).out, HasSubstr("deal.II"));
  EXPECT_THAT(run_program({"--list"}).out,
              ::testing::AllOf(HasSubstr("patch-recovery"), HasSubstr("fixed-number")));
  EXPECT_EQ(run(write("printed.prm", run_program({"--print-parameters"}).out)).status, 0);
}

TEST(Console, ShowsThePhaseInPlaceOnATerminal)
{
  std::ostringstream out;
  driver::Console console(out, out, true, true);
  console.phase("solving");
  console.print("row");
  EXPECT_EQ(out.str(), "\r\033[Ksolving ...\r\033[Krow\n");
}

TEST(Console, PrintsANoteOnce)
{
  std::ostringstream out;
  driver::Console console(out, out, true, false);
  for (const char *note : {"a", "b", "a"})
    console.note(note);
  EXPECT_EQ(out.str(), "Note: a\nNote: b\n");
}
} // namespace
} // namespace hypercircle::testing
