// The groups of a mesh file in entries and formulas, and what the driver says of them.

#include "support/run.h"

namespace hypercircle::testing
{
namespace
{
using ::testing::AllOf;
using ::testing::Not;

/// The unit square in two materials. The groups 'Top' and 'north east' share one face.
constexpr const char *square_with_groups = R"($MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
7
0 9 "sensor"
1 3 "Top"
1 4 "north east"
1 5 "max"
1 6 "interface"
2 1 "Stahl ä"
2 2 "top"
$EndPhysicalNames
$Nodes
6
1 0 0 0
2 0.5 0 0
3 1 0 0
4 0 1 0
5 0.5 1 0
6 1 1 0
$EndNodes
$Elements
9
1 15 1 9 1
2 1 1 3 4 5
3 1 1 3 5 6
4 1 1 4 5 6
5 1 1 4 3 6
6 1 1 5 1 4
7 1 1 6 2 5
8 3 1 1 1 2 5 4
9 3 1 2 2 3 6 5
$EndElements
)";

class Groups : public Driver
{
protected:
  Outcome run_square(std::vector<std::string> settings) const
  {
    settings.insert(settings.begin(),
                    {"Mesh/File=" + write("square.msh", square_with_groups).string(),
                     "Mesh/Global refinements=1", "Adaptivity/Max cycles=1", "Output/Fields=none"});
    return run_defaults(settings);
  }

  double energy(const std::vector<std::string> &settings) const
  {
    const Outcome outcome = run_square(settings);
    EXPECT_EQ(outcome.status, 0) << outcome.errors;
    return outcome.status == 0 ? outcome.history.at("energy")[0] : NAN;
  }
};

TEST_F(Groups, NamesAndNumbersSelectAllFacesInFormulas)
{
  const auto with_flux = [&](const std::string &value) {
    return energy({"Problem/Neumann ids=top, north east, 0", "Problem/Neumann value=" + value});
  };
  const double on_top = with_flux("ny > 0.5");
  for (const char *formula : {"boundary == Top", "TOP == boundary", "boundary == 3",
                              "1 - (boundary != top)", "(boundary == 3) * (1 + 0 * boundary)"})
    EXPECT_NEAR(with_flux(formula), on_top, 1e-12) << formula;
  const double north_east = with_flux("x > 0.5 && ny > -0.5");
  EXPECT_GT(std::abs(north_east - on_top), 0.01);
  for (const char *formula :
       {"boundary == north_east", "boundary == \"north east\"", "boundary == 4"})
    EXPECT_NEAR(with_flux(formula), north_east, 1e-12) << formula;
  // As a number, it is that of the smallest group, or of the first among equals.
  EXPECT_NEAR(with_flux("boundary"), with_flux("if(ny > 0.5, 3, if(nx > 0.5, 4, 0))"), 1e-12);
}

TEST_F(Groups, NamesOfMaterialsServeInEveryFormula)
{
  const std::vector<std::string> in_series = {
      "Problem/Dirichlet value=max(x, boundary == max && x > 0.5)", "Problem/Neumann ids=0, 3"};
  for (std::vector<std::string> settings : std::vector<std::vector<std::string>>{
           {"Problem/Coefficient=if(material == top, 3, 1)"},
           {"Problem/Coefficient=if(material == \"Stahl ä\", 1, 3)"},
           {"Problem/Abbreviations=a = 1 + 2 * (material != stahl_ä)", "Problem/Coefficient=a"},
           {"Mesh/Material id=if(material == top, 7, stahl_ä)",
            "Problem/Coefficient=if(material == 7, 3, 1)"},
           {"Mesh/Boundary id=if(boundary == max, 5, boundary)",
            "Problem/Coefficient=2 * material - 1"}})
  {
    settings.insert(settings.end(), in_series.begin(), in_series.end());
    EXPECT_NEAR(energy(settings), 1.5, 1e-10) << settings[0];
  }
}

TEST_F(Groups, ANameThatSelectsNothingIsRefused)
{
  expect_rejection(run_square({"Problem/Source=material == steel"}),
                   {"Problem/Source", "'steel'", "1 ('Stahl ä'), 2 ('top')"});
  expect_rejection(run_square({"Problem/Source=material == north_east"}),
                   {"no cell has the material"});
  expect_rejection(run_square({"Problem/Dirichlet value=boundary == interface"}),
                   {"no boundary face", "interface"});
  expect_rejection(run_square({"Problem/Dirichlet value=top"}), {"names cells and faces"});
  // The shared face has the id 1 in the triangulation.
  expect_rejection(run_square({"Problem/Neumann ids=1"}), {"no boundary face has the id '1'"});
  expect_rejection(run_square({"Problem/Neumann ids=top", "Mesh/Periodic ids=5, 4"}), {"already"});
}

TEST_F(Groups, CheckDescribesTheProblemAndWritesNothing)
{
  const Outcome outcome =
      run_square({"Problem/Neumann ids=top", "Problem/Dirichlet value=boundary == max", "--check"});
  EXPECT_EQ(outcome.status, 0) << outcome.errors;
  for (const char *line :
       {"Coarse cells: 2 quadrilaterals\n", "Extent: from (0, 0) to (1, 1)\n",
        "Boundary 0: 2 faces, length 1, Dirichlet by default, value 0\n",
        "Boundary 3 ('Top'): 2 faces, length 1, Neumann, value 0\n",
        "Boundary 4 ('north east'): 2 faces, length 1.5, Dirichlet by default, value 0 on 1",
        "Default: 3 faces, length 2, on boundaries 0, 4 ('north east').",
        "Material 2 ('top'): 1 cell, area 0.5\n", "groups of points are unused: 9 ('sensor')",
        "without a boundary face are unused: 6 ('interface')", "Dirichlet values jump at (0, 0)",
        "sets nothing"})
    EXPECT_THAT(outcome.out, HasSubstr(line));
  EXPECT_FALSE(std::filesystem::exists(output));
  EXPECT_THAT(run("symm_l_shape.prm", {"--check"}).out,
              AllOf(HasSubstr("segments of a closed curve"), Not(HasSubstr("sets nothing"))));
  EXPECT_THAT(run("thick_pipe.prm", {"--check"}).out, HasSubstr(", roller\n"));
  expect_rejection(run_square({"Problem/Source=1 +", "--check"}), {"Problem/Source"});
}

TEST_F(Groups, AMeshFileGivesTheDimension)
{
  const std::string file = "Mesh/File=" + source_file("tests/data/arch.3d-41.msh").string();
  EXPECT_NEAR(run_defaults({file, "Problem/Dirichlet value=z"}).history.at("energy")[0], 2., 1e-10);
  EXPECT_THAT(read(output / "parameters.prm"), HasSubstr("set Dimension = 3"));
  EXPECT_EQ(run_defaults({file, "Problem/Dirichlet value=z", "Dimension=3", "--resume"}).status, 0);
  expect_rejection(run_defaults({file, "Dimension=2"}), {"Set Dimension = 3"});
}

TEST_F(Groups, OnlyJumpsOfTheDirichletValueAreNoted)
{
  const auto notes = [&](const std::string &value) {
    return run_square({"Problem/Dirichlet value=" + value, "--check"}).out;
  };
  for (const char *value : {"y > 0.999", "y == 1", "x > 0.3", "1e-3 * (x > 0.3) + 1", "ny"})
    EXPECT_THAT(notes(value), HasSubstr("values jump")) << value;
  for (const char *value : {"x^0.05", "sin(40 * x * y)", "if(boundary == top, sin(pi * x), 0)",
                            "abs(x - 0.3)", "tanh(1e4 * (x - 0.3))"})
    EXPECT_THAT(notes(value), Not(HasSubstr("values jump"))) << value;
}
} // namespace
} // namespace hypercircle::testing
