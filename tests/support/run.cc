#include "support/run.h"

#include "driver/program.h"
#include "driver/text.h"

#include <Eigen/QR>

#include <cmath>

namespace hypercircle::testing
{
using namespace driver;

Driver::Driver()
    : directory(from_first_rank(MPI_COMM_WORLD,
                                []
                                {
                                  std::string name =
                                      std::filesystem::temp_directory_path() / "hypercircle-XXXXXX";
                                  if (mkdtemp(name.data()) == nullptr)
                                    fail("Cannot create " + name);
                                  return name;
                                }))
{
}

Driver::~Driver()
{
  MPI_Barrier(MPI_COMM_WORLD);
  on_first_rank(MPI_COMM_WORLD, [&] { std::filesystem::remove_all(directory); });
}

Path Driver::source_file(const std::string &name)
{
  return Path(HYPERCIRCLE_SOURCE_DIR) / name;
}

std::string Driver::read(const Path &path)
{
  return from_first_rank(
      MPI_COMM_WORLD,
      [&] { return std::filesystem::is_regular_file(path) ? read_file(path, 1U << 30U) : ""; });
}

Path Driver::write(const std::string &name, const std::string &content) const
{
  on_first_rank(MPI_COMM_WORLD, [&] { write_file(directory / name, content); });
  return directory / name;
}

Outcome Driver::run_program(const std::vector<std::string> &arguments)
{
  std::ostringstream out;
  std::ostringstream errors;
  Console console(out, errors, true, false, std::chrono::hours(1));
  const Status status = driver::run_program(arguments, console);
  return {static_cast<int>(status),
          from_first_rank(MPI_COMM_WORLD, [&] { return out.str(); }),
          errors.str(),
          {}};
}

Outcome Driver::run(const Path &file, const std::vector<std::string> &settings) const
{
  std::vector<std::string> arguments = {source_file("prm") / file};
  if (std::none_of(settings.begin(), settings.end(),
                   [](const std::string &s) { return s.rfind("Output/Directory", 0) == 0; }))
    arguments.push_back("--set=Output/Directory=" + output.string());
  arguments.emplace_back("--set=Output/Report=none"); // Its pictures take longer than most runs.
  for (const std::string &setting : settings)
    if (setting == "Output/Report=last")
      arguments.erase(std::find(arguments.begin(), arguments.end(), "--set=Output/Report=none"));
    else
      arguments.push_back(setting[0] == '-' ? setting : "--set=" + setting);
  Outcome outcome = run_program(arguments);

  const std::vector<std::string> lines = split(trim(read(output / "history.csv")), '\n');
  for (std::size_t i = 1; i < lines.size(); ++i)
  {
    const std::vector<std::string> values = split(lines[i], ',');
    std::size_t k = 0;
    for (const std::string &name : split_list(lines[0], ','))
    {
      outcome.history[name].push_back(values.at(k).empty() ? NAN : std::stod(values[k]));
      ++k;
    }
  }
  return outcome;
}

Outcome Driver::run_defaults(const std::vector<std::string> &settings) const
{
  return run(write("empty.prm", ""), settings);
}

Outcome Driver::run_changed(const std::vector<std::string> &base,
                            std::vector<std::string> changes) const
{
  const auto entry = [](const std::string &setting)
  { return setting.substr(0, setting.find('=')); };
  for (const std::string &setting : base)
    if (std::none_of(changes.begin(), changes.end(),
                     [&](const std::string &change) { return entry(change) == entry(setting); }))
      changes.push_back(setting);
  return run_defaults(changes);
}

void Driver::expect_rejection(const Outcome &outcome, const std::vector<std::string> &parts)
{
  EXPECT_EQ(outcome.status, 2) << outcome.errors << parts[0];
  EXPECT_EQ(std::count(outcome.errors.begin(), outcome.errors.end(), '\n'), 1) << outcome.errors;
  for (const std::string &part : parts)
    EXPECT_THAT(outcome.errors, HasSubstr(part));
}

void Driver::expect_enclosed(const Outcome &outcome, const std::string &name, const double exact,
                             const double width)
{
  using ::testing::Each;
  ASSERT_EQ(outcome.errors, "");
  const Table &rows = outcome.history;
  EXPECT_THAT(rows.at(name + "_guaranteed"), Each(1.)) << outcome.out;
  EXPECT_THAT(rows.at(name + "_low"), Each(::testing::Le(exact))) << name;
  EXPECT_THAT(rows.at(name + "_high"), Each(::testing::Ge(exact))) << name;
  EXPECT_LT(rows.at(name + "_high").back() - rows.at(name + "_low").back(), width) << name;
}

void Driver::expect_same(const Table &a, const Table &b, const double tolerance)
{
  ASSERT_FALSE(a.empty());
  ASSERT_EQ(a.size(), b.size());
  for (const auto &[name, values] : a)
  {
    ASSERT_EQ(values.size(), b.at(name).size());
    for (std::size_t i = 0; i < values.size() && name.find("seconds") == std::string::npos; ++i)
      EXPECT_THAT(b.at(name)[i],
                  ::testing::NanSensitiveDoubleNear(
                      values[i], std::isnan(values[i]) ? 0. : tolerance * std::abs(values[i])))
          << name << " in cycle " << i;
  }
}

double rate(const Table &history, const double least_dofs)
{
  std::vector<double> x;
  std::vector<double> y;
  for (std::size_t i = 0; i < history.at("dofs").size(); ++i)
    if (history.at("dofs")[i] >= least_dofs)
    {
      x.push_back(std::log(history.at("dofs")[i]));
      y.push_back(std::log(history.at("error")[i]));
    }
  Eigen::MatrixX2d line = Eigen::MatrixX2d::Ones(std::size(x), 2);
  line.col(1) = Eigen::VectorXd::Map(x.data(), line.rows());
  return line.householderQr().solve(Eigen::VectorXd::Map(y.data(), line.rows())).eval()[1];
}
} // namespace hypercircle::testing
