#include "driver/meshes/input/raw_mesh.h"
#include "support/random.h"
#include "support/run.h"

#include <hypercircle/core/exceptions.h>

#include <boost/algorithm/string/replace.hpp>

namespace hypercircle::testing
{
namespace
{
using boost::replace_all_copy;
using ::testing::Each;

class MeshFile : public Driver
{
protected:
  static Path data(const std::string &name) { return source_file("tests/data") / name; }

  /// Solves for u = x + 2y, whose energy is five times the measure of the domain.
  Outcome run_linear(const Path &mesh, std::vector<std::string> settings = {}) const
  {
    settings.insert(
        settings.begin(),
        {"Mesh/File=" + mesh.string(),
         mesh.filename().string().find("3d") == std::string::npos ? "Dimension=2" : "Dimension=3",
         "Problem/Dirichlet value=x + 2 * y", "Discretization/Degree=2", "Mesh/Shapes=none",
         "Mesh/Global refinements=1", "Solver/Tolerance=1e-14"});
    return run(write("linear.prm", ""), settings);
  }

  static void expect_exact(const Outcome &outcome, const double measure)
  {
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_NEAR(outcome.history.at("energy")[0], 5. * measure, 1e-7 * measure);
    EXPECT_THAT(outcome.out, HasSubstr("rounding level"));
    EXPECT_THAT(outcome.history.at("equilibrated_guaranteed"), Each(1.));
  }
};

TEST_F(MeshFile, EveryFormatKeepsItsIdsAndMeasure)
{
  for (const std::string name :
       {"strip.ucd.inp", "strip.abaqus.inp", "strip.vtk", "strip.v51.vtk", "arch.2d-22.msh",
        "arch.2d-41-binary.msh", "arch.2d-41-order2.msh", "arch.2d-22-binary-order2-incomplete.msh",
        "arch.3d-41.msh", "arch.3d-41-binary-order2.msh", "arch.3d-22-order2-incomplete.msh"})
  {
    SCOPED_TRACE(name);
    // The Neumann values fit only if the ids 3 and 4 lie at the left and the right end.
    const Outcome outcome = run_linear(
        data(name), {"Problem/Neumann ids=3, 4", "Problem/Neumann value=if(boundary == 3, -1, 1)"});
    expect_exact(outcome, name.find("order2") == std::string::npos ? 2. : 8. / 3.);
    EXPECT_THAT(outcome.out,
                ::testing::ContainsRegex("Boundary 3[^:]*: 1 face.*Boundary 4[^:]*: 1 "
                                         "face.*Material 1[^:]*: 1 cell.*Material 2[^:]*: 1 cell"));
  }
  for (const char *name : {"arch.3d-binary-order2.vtk", "arch.3d-order2-incomplete.inp"})
    expect_exact(run_linear(data(name)), 8. / 3.);
}

TEST_F(MeshFile, SimplicesKeepTheirIdsAndMeasure)
{
  const std::vector<std::string> settings = {"Discretization/Mapping degree=1",
                                             "Problem/Neumann ids=3", "Problem/Neumann value=-1"};
  for (const std::string name : {"wedge.2d.msh", "wedge.3d.inp"})
  {
    const Outcome outcome = run_linear(data(name), settings);
    expect_exact(outcome, name == "wedge.2d.msh" ? 1. : 0.5);
    EXPECT_THAT(
        outcome.out,
        ::testing::AllOf(
            HasSubstr("turned over (1)"), HasSubstr("not on the boundary are unused (1)"),
            ::testing::ContainsRegex(
                "Boundary 3[^:]*: 1 face.*Material 1[^:]*: 1 cell.*Material 2[^:]*: 1 cell")));
  }
}

TEST_F(MeshFile, RepairsAndUnusedTagsAreNoted)
{
  const Outcome outcome = run_linear(data("strip.ucd.inp"));
  EXPECT_THAT(outcome.out, HasSubstr("Clockwise cells were turned over (1)"));
  EXPECT_THAT(outcome.out, HasSubstr("not on the boundary are unused (1)"));
}

TEST_F(MeshFile, BoundariesHaveNames)
{
  for (const char *name : {"arch.2d-41-binary.msh", "strip.abaqus.inp"})
    expect_exact(run_linear(data(name), {"Problem/Neumann ids=OUTLET", "Problem/Neumann value=1"}),
                 2.);
  expect_rejection(run_linear(data("arch.2d-41-binary.msh"), {"Problem/Neumann ids=7"}),
                   {"Problem/Neumann ids", "ids 0, 3, 4 ('Outlet')"});
  const std::string renamed =
      replace_all_copy(read(data("arch.2d-22.msh")), "Outlet", "BoundaryID: 12, ManifoldID: -1");
  EXPECT_THAT(run_linear(write("renamed.msh", renamed)).out, HasSubstr("Boundary 12 ("));
}

TEST_F(MeshFile, IsFoundBesideTheParameterFileInAnyEncoding)
{
  for (const char *name : {"strip.ucd.inp", "strip.abaqus.inp", "strip.v51.vtk", "arch.2d-22.msh"})
    for (const std::string &bytes :
         {replace_all_copy(read(data(name)), "\n", "\r\n"), "\xef\xbb\xbf" + read(data(name))})
    {
      write("mesh file", bytes);
      const Path file =
          write("beside.prm", "subsection Mesh\nset File = mesh file\nend\nsubsection Problem\nset "
                              "Dirichlet value = x + 2*y\nend");
      expect_exact(run(file), 2.);
    }
  expect_exact(run(output / "parameters.prm"), 2.);
}

TEST_F(MeshFile, MayBeInAnyUnit)
{
  const std::string text =
      "4 1 0 0 0\n1 0 0 0\n2 1U 0 0\n3 1.2U 1U 0\n4 0 1U 0\n1 0 quad 1 2 3 4\n";
  expect_exact(run_linear(write("small.inp", replace_all_copy(text, "U", "e-9"))), 1.1e-18);
  expect_exact(run_linear(write("large.inp", replace_all_copy(text, "U", "e7"))), 1.1e14);
}

TEST_F(MeshFile, FaultsAreRefusedByName)
{
  const auto expect = [&](const char *name, const char *from, const char *to, const char *cause)
  {
    expect_rejection(run_linear(write("bad.mesh", replace_all_copy(read(data(name)), from, to))),
                     {"bad.mesh", cause});
  };
  expect("strip.ucd.inp", "10 11 14 13", "10 11 14 99", "node 99");
  expect("strip.ucd.inp", "10 11 14 13", "10 11 11 10", "collapsed");
  expect("strip.ucd.inp", "10 11 14 13", "10 11 13 14", "flat or twisted");

  expect("strip.ucd.inp", "15 2 1 0", "15 2 1 1", "plane");
  expect("strip.ucd.inp", "15 2 1 0", "15 2,5 1 0", "line 8");
  expect("strip.ucd.inp", "15 2 1 0", "15 nan 1 0", "not finite");
  expect("strip.ucd.inp", " 2 0 0\n13 0 1 0\n14 1 1 0\n15 2",
         " 0.5 0 0\n13 0 1 0\n14 1 1 0\n15 0.5", "overlaps");
  expect("strip.ucd.inp", "6 5 0", "6000000000000 5 0", "too short");
  expect("strip.ucd.inp", "# Two", "<?xml", "not a Gmsh");
  expect("strip.abaqus.inp", "*Heading", "*Ngen", "all its nodes");
  expect("strip.abaqus.inp", "first, S4", "third, S4", "'third'");
  expect("strip.vtk", "9 8 3 3", "9 6 3 3", "cell type 6");
  expect("arch.2d-22.msh", "2.2 0 8", "3 0 8", "-format msh41");
}

TEST_F(MeshFile, AChangedFileDoesNotResume)
{
  run_linear(write("strip.inp", read(data("strip.ucd.inp"))));
  EXPECT_EQ(run_linear(directory / "strip.inp", {"--resume"}).status, 0);
  write("strip.inp", replace_all_copy(read(data("strip.ucd.inp")), "15 2 1", "15 3 1"));
  expect_rejection(run_linear(directory / "strip.inp", {"--resume"}), {"contents of Mesh/File"});
}

TEST_F(MeshFile, ACutOrGarbledFileIsReadOrRefused)
{
  Random random(1);
  unsigned n_refused = 0;
  for (const char *name : {"strip.ucd.inp", "strip.abaqus.inp", "strip.vtk", "strip.v51.vtk",
                           "arch.2d-22-binary-order2-incomplete.msh", "arch.2d-41-binary.msh",
                           "arch.3d-41.msh", "arch.3d-binary-order2.vtk"})
  {
    const std::string good = read(data(name));
    for (unsigned trial = 0; trial < 200; ++trial)
    {
      std::string bytes = good;
      if (trial % 4 == 0)
        bytes.resize(random.below(good.size()));
      else
        bytes[random.below(good.size())] = "0179-,. \n*$x\xff"[random.below(13)];
      try
      {
        driver::parse_mesh_file(bytes, name);
      }
      catch (const InvalidInput &error)
      {
        EXPECT_THAT(error.message(), ::testing::StartsWith(name));
        ++n_refused;
      }
    }
  }
  EXPECT_GT(n_refused, 400U);
}
} // namespace
} // namespace hypercircle::testing
