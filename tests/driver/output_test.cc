// The files that a run leaves, and resuming from them.

#include "support/run.h" // First, since deal.II's macro Assert breaks GoogleMock's headers.

#include "driver/output/error_statement.h"
#include "driver/output/plots/plots.h"
#include "support/discrete.h"

#include <boost/property_tree/xml_parser.hpp>

namespace hypercircle::testing
{
namespace
{
using Tree = boost::property_tree::ptree;

Tree parse_xml(const std::string &text)
{
  std::istringstream stream(text);
  Tree tree;
  boost::property_tree::read_xml(stream, tree);
  return tree;
}

class Output : public Driver
{
protected:
  Outcome run_wave(const unsigned cycles, std::vector<std::string> settings = {}) const
  {
    settings.push_back("Adaptivity/Max cycles=" + std::to_string(cycles));
    return run(source_file("tests/data/wave.prm"), settings);
  }
};

TEST_F(Output, HasItsColumnsAndFields)
{
  const Outcome outcome =
      run("l_shape.prm", {"Adaptivity/Max cycles=2", "Output/Fields=every",
                          "Estimation/Estimators=equilibrated, patch-recovery"});
  EXPECT_THAT(read(output / "history.csv"),
              ::testing::StartsWith(
                  "cycle,cells,dofs,energy,error,assemble_seconds,solve_seconds,solver_iterations,"
                  "equilibrated,equilibrated_effectivity,equilibrated_guaranteed,equilibrated_"
                  "seconds,patch-recovery,"));
  EXPECT_EQ(
      parse_xml(read(output / "solution.pvd")).get_child("VTKFile.Collection").count("DataSet"),
      2U);

  const std::string fields = read(output / "solution-0001.vtu");
  const Tree tree = parse_xml(fields);
  double n_cells = 0.;
  for (const auto &[name, piece] : tree.get_child("VTKFile.UnstructuredGrid"))
    n_cells += piece.get("<xmlattr>.NumberOfCells", 0.);
  EXPECT_EQ(n_cells, outcome.history.at("cells")[1]);
  for (const char *name : {"solution", "material", "degree", "equilibrated", "flux",
                           "patch_recovery", "recovered_gradient"})
    EXPECT_THAT(fields, HasSubstr("Name=\"" + std::string(name) + "\""));
}

TEST_F(Output, PicturesKeepTheUsersTextAsText)
{
  const std::string name = "<script>&\"\xc3\xa9.prm";
  const Outcome outcome =
      run(write(name, read(source_file("prm/l_shape.prm"))), {"Adaptivity/Max cycles=3"});
  const Tree plot = parse_xml(read(output / "convergence.svg")).get_child("svg");
  EXPECT_EQ(plot.get<std::string>("title"), name);
  EXPECT_EQ(plot.count("circle"), 9U); // The error and two estimates, in three cycles.
  EXPECT_THAT(read(output / "convergence.svg"), HasSubstr("slope -1/2"));

  const Tree mesh = parse_xml(read(output / "mesh.svg")).get_child("svg");
  EXPECT_EQ(mesh.count("script"), 0U);
  EXPECT_EQ(mesh.count("polygon"), outcome.history.at("cells").back() + 40); // With the colour bar.

  run_defaults({});
  for (const char *file : {"convergence.svg", "mesh.svg"})
    EXPECT_THAT(read(output / file), ::testing::Not(::testing::ContainsRegex("nan|inf")));
}

TEST_F(Output, ShowsTheDegrees)
{
  const Outcome outcome = run("hp_l_shape.prm", {"Adaptivity/Max cycles=8"});
  const Tree picture = parse_xml(read(output / "degrees.svg")).get_child("svg");
  std::set<std::string> colours;
  for (const auto &[name, node] : picture)
    if (name == "polygon")
      colours.insert(node.get<std::string>("<xmlattr>.fill"));
  // The legend has one box for each degree.
  EXPECT_GT(colours.size(), 1U);
  EXPECT_EQ(picture.count("polygon"), outcome.history.at("cells").back() + colours.size());
}

TEST_F(Output, ALargeMeshIsDrawnToALevel)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 2);
  mesh.refine_global(4);
  const std::string picture =
      driver::plot_mesh(Interpolant<2>(mesh, 1, 0.), dealii::Vector<double>(mesh.n_active_cells()),
                        driver::Colouring::indicator, "", 100);
  const std::string shared =
      driver::from_first_rank(MPI_COMM_WORLD, [&] { return std::string(picture); });
  EXPECT_EQ(parse_xml(shared).get_child("svg").count("polygon"), 64U + 40U);
  EXPECT_THAT(shared, HasSubstr("Drawn to level 2"));
}

TEST_F(Output, ManySmallTrianglesAreMerged)
{
  Shared<2> mesh;
  make_simplex_cube(mesh, 20);
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->index() == 0)
      cell->vertex(cell->vertex(0).norm() == 0.   ? 0
                   : cell->vertex(1).norm() == 0. ? 1
                                                  : 2) = {-100., -100.};
  const std::string picture =
      driver::plot_mesh(Interpolant<2>(mesh, 1, 0.), dealii::Vector<double>(mesh.n_active_cells()),
                        driver::Colouring::indicator, "", 100);
  const std::string shared =
      driver::from_first_rank(MPI_COMM_WORLD, [&] { return std::string(picture); });
  EXPECT_THAT(parse_xml(shared).get_child("svg").count("polygon") - 40,
              ::testing::AllOf(::testing::Ge(4U), ::testing::Le(20U)));
}

TEST_F(Output, OfAnEarlierRunIsKept)
{
  run_wave(3);
  const std::string first = read(output / "history.csv");
  write("output/notes.txt", "mine");
  expect_rejection(run_wave(2, {"Problem/Source=sqrt(-x)"}), {"Problem/Source"});
  EXPECT_EQ(read(output / "history.csv"), first);

  EXPECT_THAT(run_wave(2).out, HasSubstr("earlier-1"));
  EXPECT_THAT(run_wave(1).out, HasSubstr("earlier-2"));
  EXPECT_EQ(read(output / "earlier-1/history.csv"), first);
  EXPECT_NE(read(output / "earlier-1/solution-0002.vtu"), "");
  EXPECT_EQ(read(output / "notes.txt"), "mine");
}

class Resume : public Output
{
protected:
  void expect_unbroken_history(const std::vector<std::string> &variant) const
  {
    const Table unbroken = run_wave(6, variant).history;
    run_wave(3, variant);
    std::vector<std::string> resumed = variant;
    resumed.emplace_back("--resume");
    const Outcome outcome = run_wave(6, resumed);
    EXPECT_THAT(outcome.out, HasSubstr("Resuming after cycle 2")) << outcome.errors;
    expect_same(unbroken, outcome.history, 1e-9);
    expect_same(unbroken, run_wave(6, resumed).history, 1e-9);
  }
};

TEST_F(Resume, GivesTheHistoryOfAnUnbrokenRun2d)
{
  expect_unbroken_history({"Discretization/Degree=1", "Mesh/Global refinements=3"});
  expect_unbroken_history({"Discretization/Degree=3", "Mesh/Generator=hyper_ball",
                           "Mesh/Arguments=0, 0 : 1 : true", "Discretization/Mapping degree=2"});
  expect_unbroken_history({"Adaptivity/Refinement=hp", "Adaptivity/Coarsening fraction=0.02",
                           "Mesh/Local refinements=3", "Mesh/Refinement point=0, 0"});
  expect_unbroken_history({"Mesh/Simplices=crossed", "Discretization/Element=raviart-thomas",
                           "Estimation/Estimators=averaging", "Adaptivity/Perturbation=0.05"});
  expect_unbroken_history({"Mesh/Simplices=diagonal", "Mesh/Generator=hyper_ball",
                           "Mesh/Arguments=0, 0 : 1 : true",
                           "Estimation/Estimators=two-grid, equilibrated"});
  expect_unbroken_history({"Estimation/Estimators=goal, equilibrated", "Quantity/Weight=x > 0.3",
                           "Adaptivity/Refinement=hp", "Mesh/Global refinements=2"});
}

TEST_F(Resume, GivesTheHistoryOfAnUnbrokenRun3d)
{
  expect_unbroken_history(
      {"Dimension=3", "Mesh/Generator=hyper_L", "Mesh/Arguments=0 : 1 : false"});
  expect_unbroken_history({"Dimension=3", "Mesh/Simplices=diagonal", "Adaptivity/Fraction=0.1",
                           "Estimation/Estimators=averaging"});
}

TEST_F(Resume, WithoutACheckpointStartsAfresh)
{
  const Outcome outcome = run_wave(2, {"--resume"});
  EXPECT_THAT(outcome.out, HasSubstr("has no checkpoint"));
  EXPECT_EQ(outcome.history.at("cycle").size(), 2U);
}

/// The stored file is in format 1, and must open in every later version.
TEST_F(Resume, OpensTheFirstFormat)
{
  Table unbroken = run_wave(5).history;
  const std::string checkpoint = read(source_file("tests/data/wave.checkpoint-1"));
  write("output/checkpoint", checkpoint);
  Outcome outcome = run_wave(5, {"--resume"});
  EXPECT_THAT(outcome.out, HasSubstr("Resuming after cycle 2"));
  // The stored rows keep the bounds of the release that wrote them, to the last digit.
  const std::string history = read(output / "history.csv");
  EXPECT_THAT(checkpoint, HasSubstr(history.substr(0, history.find("\n3,"))));
  for (Table *table : {&unbroken, &outcome.history})
  {
    table->erase("solver_iterations");
    for (const char *name :
         {"equilibrated", "equilibrated_effectivity", "lower-bound", "lower-bound_effectivity"})
      std::fill_n(table->at(name).begin(), 3, 0.);
  }
  expect_same(unbroken, outcome.history, 1e-8);
}

/// These were written with deal.II 9.4. Later versions order and cut some cells otherwise.
TEST_F(Resume, OpensStoredCheckpointsOfEveryKindOfCell)
{
  for (const std::string kind : {"hp", "hexahedra", "triangles", "tetrahedra", "stokes"})
  {
    SCOPED_TRACE(kind);
    const auto file = source_file("tests/data/stored/" + kind + ".prm");
    const Table unbroken = run(file, {"Adaptivity/Max cycles=3"}).history;
    write("output/checkpoint", read(source_file("tests/data/stored/" + kind + ".checkpoint-1")));
    const Outcome outcome = run(file, {"Adaptivity/Max cycles=3", "--resume"});
    ASSERT_THAT(outcome.out, HasSubstr("Resuming after cycle 1")) << outcome.errors;
    for (const char *column : {"cells", "dofs", "energy", "error"})
      expect_same({{column, unbroken.at(column)}}, {{column, outcome.history.at(column)}}, 1e-7);
  }
}

/// Release 0.2 wrote these. It took the straight cells of the file as the domain, and solved with a
/// mapping of degree 1.
TEST_F(Resume, KeepsTheMappingAndTheCellsOfAStoredCurvedRun)
{
  for (const std::string kind : {"disc", "ring"})
  {
    SCOPED_TRACE(kind);
    const auto file = source_file("tests/data/stored/" + kind + ".prm");
    const Table unbroken = run(file, {"Adaptivity/Max cycles=4", "Discretization/Mapping degree=1",
                                      "Mesh/Shapes=none"})
                               .history;
    write("output/checkpoint", read(source_file("tests/data/stored/" + kind + ".checkpoint-1")));
    ASSERT_THAT(run(file, {"Adaptivity/Max cycles=3", "--resume"}).out,
                HasSubstr("Resuming after cycle 1"));
    const Outcome outcome = run(file, {"Adaptivity/Max cycles=4", "--resume"});
    ASSERT_THAT(outcome.out, HasSubstr("Resuming after cycle 2")) << outcome.errors;
    EXPECT_EQ(outcome.history.at("dofs"), unbroken.at("dofs"));
    EXPECT_NEAR(outcome.history.at("energy").back(), unbroken.at("energy").back(), 1e-8);
    // The stored bounds are those of a polygon. Only a generator tells the shape of the later ones.
    const double later = kind == "disc" ? 1. : 0.;
    EXPECT_THAT(outcome.history.at("equilibrated_guaranteed"),
                ::testing::ElementsAre(0., 0., later, later));
  }
}

TEST(Intervals, ThatDoNotMeetLoseTheirGuarantee)
{
  driver::History history;
  history.estimators = {"goal"};
  history.quantity_estimator = 0;
  history.rows.emplace_back().results = {{0.5, true, 0.}};
  history.rows[0].quantity = Interval{1., 2.};
  std::vector<Estimate<2>> estimates(1);
  estimates[0].kind = Kind::interval;
  estimates[0].guaranteed = true;
  estimates[0].interval = Interval{2., 2.5};
  EXPECT_EQ(driver::check_intervals(estimates, history), "");
  estimates[0].interval = Interval{2.1, 2.5};
  EXPECT_THAT(driver::check_intervals(estimates, history), HasSubstr("does not meet"));
  EXPECT_FALSE(estimates[0].guaranteed || history.rows[0].results[0].guaranteed);
}

TEST_F(Resume, RefusesAnotherProblem)
{
  run_wave(2);
  expect_rejection(run_wave(3, {"--resume", "Problem/Reaction=1"}),
                   {"another problem", "Problem/Reaction was '0' and is now '1'"});
  expect_rejection(run_wave(3, {"--resume", "Discretization/Degree=2"}), {"Discretization/Degree"});
  EXPECT_EQ(
      run_wave(3, {"--resume", "Adaptivity/Fraction=0.3", "Problem/Source=-3*EXP(x+sqrt(2)*y)"})
          .status,
      0);
}

TEST_F(Resume, RefusesADamagedCheckpoint)
{
  run_wave(2);
  const std::string good = read(output / "checkpoint");
  const std::string history = read(output / "history.csv");
  std::vector<std::string> damaged = {"", good + "x", good.substr(0, 30),
                                      good.substr(0, good.size() - 48)};
  for (std::size_t i = 0; i < good.size(); i += 1 + i / 8)
  {
    damaged.push_back(good);
    damaged.back()[i] ^= 1;
  }
  for (const std::string &bytes : damaged)
  {
    write("output/checkpoint", bytes);
    expect_rejection(run_wave(3, {"--resume"}), {"is damaged"});
  }
  write("output/checkpoint", "hypercircle checkpoint 2\n");
  expect_rejection(run_wave(3, {"--resume"}), {"needs a newer"});
  EXPECT_EQ(read(output / "history.csv"), history);
}

TEST_F(Resume, RefusesFalseSimplicesUnderATrueChecksum)
{
  const std::vector<std::string> entries = {"Mesh/Simplices=diagonal", "Adaptivity/Max cycles=1"};
  run("l_shape.prm", entries);
  const std::string good = read(output / "checkpoint");
  std::istringstream head(good.substr(good.find('\n')));
  std::array<std::uint64_t, 4> numbers{}; // The sizes of the text and of the records, the checksum.
  for (std::uint64_t &number : numbers)
    head >> number;
  const std::size_t start = good.find('\n', good.find('\n') + 1) + 1;
  const std::string text = good.substr(start, numbers[0]);
  const auto resume_with = [&](const std::string &name, void (*change)(std::string &))
  {
    const std::size_t size_at = text.find('\n' + name + '\n') + name.size() + 2;
    const std::size_t bytes_at = text.find('\n', size_at) + 1;
    const std::size_t size = std::stoul(text.substr(size_at));
    std::string bytes = text.substr(bytes_at, size);
    change(bytes);
    const std::string changed = text.substr(0, size_at) + std::to_string(bytes.size()) + '\n' +
                                bytes + text.substr(bytes_at + size);
    std::ostringstream file;
    file << "hypercircle checkpoint 1\n"
         << changed.size() << ' ' << numbers[1] << ' ' << numbers[2] << ' '
         << numbers[3] - driver::checksum(text) + driver::checksum(changed) << '\n'
         << changed << good.substr(start + text.size());
    write("output/checkpoint", file.str());
    return run("l_shape.prm", {entries[0], entries[1], "--resume"});
  };
  EXPECT_EQ(resume_with("vertices", [](std::string &) {}).errors.find("damaged"),
            std::string::npos);
  // A vertex that no cell has, and a fourth corner of a triangle.
  expect_rejection(resume_with("vertices", [](std::string &bytes) { bytes += std::string(24, 0); }),
                   {"is damaged"});
  expect_rejection(resume_with("simplices", [](std::string &bytes) { bytes[14] = 1; }),
                   {"is damaged"});
}

TEST_F(Resume, AfterAFullDisk)
{
  const Table unbroken = run_wave(4).history;
  for (const char *name : {"checkpoint", "history.csv"})
  {
    run_wave(2);
    const std::string before = read(output / name);
    driver::on_first_rank(
        MPI_COMM_WORLD, [&]
        { std::filesystem::create_symlink("/dev/full", output / (name + std::string(".part"))); });
    const Outcome outcome = run_wave(4, {"--resume"});
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.errors, HasSubstr(name));
    EXPECT_EQ(read(output / name), before);
    expect_same(unbroken, run_wave(4, {"--resume"}).history, 1e-9);
  }
}

TEST_F(Driver, ALowerBoundNeverMeetsTheTolerance)
{
  const auto with = [&](const std::string &estimators)
  {
    return run("l_shape.prm", {"Estimation/Estimators=" + estimators, "Adaptivity/Tolerance=10",
                               "Adaptivity/Max cycles=2"});
  };
  const Outcome alone = with("lower-bound");
  EXPECT_EQ(alone.status, 3);
  EXPECT_EQ(alone.history.at("lower-bound").size(), 2U);
  EXPECT_THAT(alone.out, ::testing::HasSubstr("A lower bound cannot show"));
  const Outcome both = with("lower-bound, equilibrated");
  EXPECT_EQ(both.status, 0);
  EXPECT_EQ(both.history.at("lower-bound").size(), 1U);
}
} // namespace
} // namespace hypercircle::testing
