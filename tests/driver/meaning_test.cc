// The driver solves the problem that its input means, says what it understood, and refuses input
// that cannot act.

#include "support/run.h"

#include <deal.II/base/mpi.h>

namespace hypercircle::testing
{
namespace
{
using ::testing::AllOf;
using ::testing::Not;

/// Two unit squares that meet in the point (1, 1), each with its sides as node sets.
constexpr const char *touching_squares = R"(*Node
1, 0, 0
2, 1, 0
3, 1, 1
4, 0, 1
5, 2, 1
6, 2, 2
7, 1, 2
*Element, type=CPS4, elset=lower
1, 1, 2, 3, 4
*Element, type=CPS4, elset=upper
2, 3, 5, 6, 7
*Nset, nset=left
1, 4
*Nset, nset=right
5, 6
)";

class Meaning : public Driver
{
protected:
  Outcome run_once(const std::vector<std::string> &settings) const
  {
    return run_changed({"Mesh/Arguments=0 : 1 : true", "Mesh/Global refinements=2",
                        "Adaptivity/Max cycles=1", "Output/Fields=none"},
                       settings);
  }

  Outcome run_squares(const std::vector<std::string> &settings) const
  {
    return run_changed({"Mesh/File=" + write("squares.inp", touching_squares).string(),
                        "Problem/Neumann ids=0", "Mesh/Global refinements=2",
                        "Adaptivity/Max cycles=1", "Output/Fields=none"},
                       settings);
  }
};
using MeaningRates = Meaning;

TEST_F(Meaning, ARunOpensWithItsConditions)
{
  const Outcome outcome = run_once(
      {"Problem/Neumann ids=1, 2", "Problem/Robin coefficient=5 * (boundary == 1)",
       "Problem/Neumann value=100 * (nx > 0.5)", "Problem/Dirichlet value=20 * (boundary == 0)"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) > 0)
    return;
  EXPECT_THAT(outcome.out,
              AllOf(HasSubstr("Boundary 0: 1 face, length 1, Dirichlet, value 20\n"),
                    HasSubstr("Boundary 1: 1 face, length 1, Robin, coefficient 5, value 100\n"),
                    HasSubstr("Boundary 2: 1 face, length 1, Neumann, value 0\n"),
                    HasSubstr("Boundary 3: 1 face, length 1, Dirichlet by default, value 0\n"),
                    HasSubstr("Default: 1 face, length 1, on boundary 3."),
                    HasSubstr("held by the Dirichlet condition on boundaries 0, 3 and the Robin")));
}

TEST_F(Meaning, DataThatCannotActAreRefused)
{
  const std::string ids = "Problem/Neumann ids=2, 3";
  for (const char *formula : {"(boundary == 2) + (1 == boundary)", "nx > 0.5", "x == 1"})
    for (const std::string entry : {"Problem/Neumann value", "Problem/Robin coefficient"})
      expect_rejection(run_once({ids, entry + "=" + formula}), {entry, "boundary 1"});
  expect_rejection(run_once({ids, "Problem/Dirichlet value=boundary == 2"}),
                   {"Problem/Dirichlet value", "boundary 2"});
  expect_rejection(run_once({"Problem/Neumann ids=0, 1, 2, 3", "Problem/Dirichlet value=20"}),
                   {"Problem/Dirichlet value"});
  expect_rejection(run_once({ids, "Model=elasticity", "Problem/Pressure=boundary == 1"}),
                   {"Problem/Pressure"});
  expect_rejection(run_once({ids, "Quantity/Boundary weight=boundary == 0"}),
                   {"Quantity/Boundary weight"});
  expect_rejection(run_once({"Problem/Source=material != 1"}), {"no cell has the material '1'"});
  expect_rejection(run_once({"Problem/Dirichlet value=7 == boundary"}),
                   {"no boundary face has the id '7'"});

  for (const char *setting :
       {"Problem/Neumann value=abs(x - 0.3) < 1e-3", "Problem/Neumann value=nx",
        "Problem/Source=material + 1 == 1", "Problem/Dirichlet value=x * (1 - x)"})
    EXPECT_EQ(run_once({ids, setting}).status, 0) << setting;
}

TEST_F(Meaning, NothingFlowsThroughAVertex)
{
  const Outcome outcome =
      run_squares({"Problem/Dirichlet value=(boundary == left) + 2 * (boundary == right)"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_LT(outcome.history.at("energy")[0], 1e-20);
}

TEST_F(Meaning, ALoosePartIsSolvedIfItsLoadsBalance)
{
  const std::string held = "Problem/Dirichlet value=0 * (boundary == left)";
  const Outcome heat = run_squares({held, "Problem/Neumann value=nx * (material == upper)"});
  ASSERT_EQ(heat.status, 0) << heat.errors;
  EXPECT_NEAR(heat.history.at("energy")[0], 1., 1e-10);
  EXPECT_LT(heat.history.at("equilibrated")[0], 1e-9);

  const Outcome solid =
      run_squares({held + "; 0", "Model=elasticity", "Problem/Pressure=material == upper"});
  ASSERT_EQ(solid.status, 0) << solid.errors;
  EXPECT_NEAR(solid.history.at("energy")[0], 1.04, 1e-10);
  EXPECT_LT(solid.history.at("equilibrated")[0], 1e-8);

  expect_rejection(run_squares({held + "; 0", "Model=elasticity", "Problem/Source=0; -1"}),
                   {"part of the mesh", "(1.5, 1.5)", "net force is (0, -1)"});
  expect_rejection(run_squares({held, "Model=p-laplace", "Estimation/Estimators=averaging"}),
                   {"part of the mesh", "(1.5, 1.5)"});
}

TEST_F(Meaning, EachEnclosedFluidHasAPressureOfItsOwn)
{
  const Outcome outcome = run_squares({"Model=stokes", "Discretization/Degree=2",
                                       "Problem/Neumann ids=", "Problem/Source=1; 0",
                                       "Problem/Exact solution=0; 0; x - 0.5 - (material == upper)",
                                       "Estimation/Estimators=patch-recovery"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_LT(outcome.history.at("error")[0], 1e-10);
}

TEST_F(Meaning, TheStabilisedSchemeKeepsAPolynomial)
{
  const Outcome outcome = run_once(
      {"Problem/Coefficient=1e-3 * (1 + x)", "Problem/Convection=1; 0.5", "Problem/Reaction=2",
       "Discretization/Degree=2", "Problem/Source=2 * x + 2 * x^2 - 1e-3 * (2 + 4 * x)",
       "Problem/Dirichlet value=x^2", "Problem/Exact solution=x^2"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_LT(outcome.history.at("error")[0], 1e-10);
}

TEST_F(Meaning, AGoodConductorKeepsItsPotentialWithEveryScheme)
{
  // The conductor takes a share of 2e-12 of the voltage, which is an error of root 2e-12 here.
  for (const char *scheme : {"Problem/Convection=1e-9; 0", "Discretization/Element=discontinuous"})
  {
    const Outcome outcome = run_once(
        {scheme, "Mesh/Global refinements=4", "Problem/Neumann ids=2, 3",
         "Problem/Dirichlet value=x", "Problem/Coefficient=if(abs(x - 0.5) < 0.25, 1e12, 1)",
         "Problem/Exact solution=min(2 * x, 0.5) + max(0, 2 * x - 1.5)"});
    ASSERT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_NEAR(outcome.history.at("error")[0], std::sqrt(2e-12), 1e-8) << scheme;
  }
}

TEST_F(Meaning, TheErrorColumnSeesWhatLiesBetweenTheGaussPoints)
{
  // A cap of the height 1 has the energy 2 pi at any radius.
  const Outcome outcome =
      run_once({"Problem/Exact solution=max(0, 1 - 1e6 * ((x - 0.3)^2 + (y - 0.4)^2))"});
  EXPECT_NEAR(outcome.history.at("error").at(0), std::sqrt(2. * dealii::numbers::PI), 5e-3);
}

TEST_F(MeaningRates, StretchedCellsTakeFewSteps)
{
  for (const std::vector<std::string> &choice :
       {std::vector<std::string>{"Mesh/Arguments=120, 120 : 0, 0 : 1000, 1 : true"},
        {"Mesh/Arguments=50, 50 : 0, 0 : 100, 1 : true", "Discretization/Degree=2"},
        {"Mesh/Arguments=40, 40 : 0, 0 : 100, 1 : true", "Discretization/Element=discontinuous"},
        {"Dimension=3", "Mesh/Arguments=16, 16, 16 : 0, 0, 0 : 300, 300, 1 : true",
         "Problem/Neumann ids=1, 2, 3, 4, 5"}})
  {
    std::vector<std::string> settings = {"Mesh/Generator=subdivided_hyper_rectangle",
                                         "Mesh/Global refinements=0", "Problem/Neumann ids=1, 2, 3",
                                         "Problem/Source=1"};
    settings.insert(settings.end(), choice.begin(), choice.end());
    EXPECT_LT(run_once(settings).history.at("solver_iterations").at(0), 40.) << choice[0];
  }
}

TEST_F(MeaningRates, AToleranceWaitsForCellsThatFollowTheShape)
{
  const Outcome outcome =
      run_defaults({"Model=elasticity", "Dimension=3", "Mesh/Generator=cylinder_shell",
                    "Mesh/Arguments=1 : 1 : 1.05 : 4 : 1", "Mesh/Global refinements=0",
                    "Problem/Source=0; 0; 1", "Adaptivity/Tolerance=1e30", "Output/Fields=none"});
  ASSERT_EQ(outcome.status, 0) << outcome.errors;
  EXPECT_EQ(outcome.history.at("equilibrated_guaranteed").front(), 0.);
  EXPECT_EQ(outcome.history.at("equilibrated_guaranteed").back(), 1.);
}

TEST_F(Meaning, ASingularMatrixNamesItsCause)
{
  const Outcome outcome =
      run_once({"Model=stokes", "Discretization/Degree=2", "Mesh/Global refinements=0",
                "Problem/Source=y; 0", "Estimation/Estimators=averaging"});
  EXPECT_EQ(outcome.status, 1);
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) > 0)
    return;
  EXPECT_THAT(outcome.errors,
              AllOf(HasSubstr("too coarse to determine the pressure"), Not(HasSubstr("memory"))));
}

TEST_F(Meaning, AForeignFormatIsNamed)
{
  for (const auto &[name, text, words] :
       {std::array<std::string, 3>{"a.txt", "    -1\n  2411\n",
                                   "(UNV). Name it 'a.unv'. Convert it: gmsh"},
        {"a.dat", "$ deck\nBEGIN BULK\nGRID,1,,0.,0.,0.\n", "Nastran"},
        {"a.mesh", "MFEM mesh v1.0\n", "MFEM"},
        {"a.1.ele", "1 4 0\n1 1 2 3 4\n", "TetGen"},
        {"a.exo", "CDF\x02", "Exodus"},
        {"a.med", "\x89HDF\r\n", "MED"}})
    expect_rejection(run_once({"Mesh/File=" + write(name, text).string()}), {words});
}
} // namespace
} // namespace hypercircle::testing
