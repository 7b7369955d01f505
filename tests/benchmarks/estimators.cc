// Times each estimator's whole call beside deal.II's KellyErrorEstimator, on one rank and thread.
// An argument such as `help` lists the options.

#include "benchmarks/setup.h"

namespace hypercircle::testing
{
namespace
{
template <int dim>
void print_row(const std::string &kind, const unsigned degree, const Options &options)
{
  const auto mesh = make_mesh<dim>(kind, degree, options.number("unknowns"), MPI_COMM_SELF);
  const SineProblem<dim> problem;
  models::DiffusionSolver<dim> solver(*mesh, problem, {degree});
  const models::SolveReport report = solver.solve([](const char *) {});

  // The candidates take turns, so that other load on the machine meets them alike.
  std::map<std::string, double> best;
  const auto time = [&](const std::string &name, const std::function<void()> &work)
  {
    const double taken = seconds(work);
    best[name] = std::min(best.emplace(name, taken).first->second, taken);
  };
  for (unsigned i = 0; i < options.number("repetitions"); ++i)
  {
    time("peer", [&] { run_kelly(solver); });
    for (const std::string &name : options.list("estimators"))
      if ((degree == 1 || (name != "averaging" && name != "projection")) &&
          (name != "two-grid" || kind == "uniform"))
        time(name, [&] { make_estimator<dim>(name)->estimate(solver.solution(), problem); });
  }

  std::printf("| %dD %c%u %s | %.0f | %.3f | %.1f |", dim, kind == "simplices" ? 'P' : 'Q', degree,
              kind.substr(kind.rfind('/') + 1).c_str(), static_cast<double>(solver.n_dofs()),
              best["peer"], (report.assemble_seconds + report.solve_seconds) / best["peer"]);
  for (const std::string &name : options.list("estimators"))
    if (best.count(name) > 0)
      std::printf(" %.2f |", best[name] / best["peer"]);
    else
      std::printf(" |");
  std::printf("\n");
  std::fflush(stdout);
}
} // namespace
} // namespace hypercircle::testing

int main(int argc, char **argv)
{
  using namespace hypercircle::testing;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const Options options(
      argc, argv,
      {{"unknowns", "1e5"},
       {"repetitions", "3"},
       {"dimensions", "2,3"},
       {"degrees", "1,2"},
       {"meshes", "uniform,adaptive,distorted,unrefined,simplices"},
       {"estimators", "equilibrated,averaging,patch-recovery,face-patch,local-neumann"}});

  std::string head = "| Mesh | Unknowns | Kelly, seconds | Assembly and solve |";
  std::string rule = "|---|---|---|---|";
  for (const std::string &name : options.list("estimators"))
  {
    head.append(" `").append(name).append("` |");
    rule += "---|";
  }
  std::printf("%s\n%s\n", head.c_str(), rule.c_str());
  for (const std::string &kind : options.list("meshes"))
    for (const std::string &dim : options.list("dimensions"))
      for (const std::string &degree : options.list("degrees"))
        (dim == "2" ? print_row<2> : print_row<3>)(kind, std::stoi(degree), options);
}
