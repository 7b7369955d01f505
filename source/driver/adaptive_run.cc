#include "driver/adaptive_run.h"

#include "driver/coarse_mesh.h"
#include "driver/field_output.h"
#include "driver/history.h"
#include "driver/problem_input.h"
#include "driver/verdict.h"

#include <hypercircle/adapt/marking.h>
#include <hypercircle/core/registry.h>

#include <deal.II/base/timer.h>

namespace hypercircle::driver
{
namespace
{
template <int dim>
class AdaptiveRun
{
public:
  AdaptiveRun(const Settings &settings, Console &console)
      : settings(settings), console(console), input(settings),
        directory(settings.text("Output/Directory")), triangulation(MPI_COMM_WORLD)
  {
    history.estimators = split(settings.text("Estimation/Estimators"), ',');
    history.has_error = input.exact.value || input.exact.energy || !input.exact.gradient.empty();
    for (const std::string &name : history.estimators)
    {
      if (std::count(history.estimators.begin(), history.estimators.end(), name) > 1)
        settings.reject("Estimation/Estimators", quote(name) + " is listed twice.");
      settings.within("Estimation", [&](dealii::ParameterHandler &parameters)
                      { estimators.push_back(make_estimator<dim>(name, parameters)); });
    }
  }

  Status run()
  {
    console.phase("building the mesh");
    const models::Discretization discretization{
        settings.whole_number("Discretization/Degree"),
        settings.whole_number("Discretization/Mapping degree"), settings.number("Solver/Tolerance"),
        make_coarse_mesh(settings, triangulation)};
    refine_start_mesh(settings, triangulation);
    models::DiffusionSolver<dim> solver(triangulation, input.problem, discretization);

    std::string reason;
    for (cycle = 0; reason.empty(); ++cycle)
    {
      if (cycle > 0)
      {
        phase("refining");
        solver.refine();
      }
      record(evaluate(solver, solver.solve([&](const char *name) { phase(name); })));
      reason = reason_to_stop();
      if (reason.empty())
        reason = mark();
      if (const std::string &fields = settings.text("Output/Fields");
          fields == "every" || (fields == "last" && !reason.empty()))
      {
        phase("writing the fields");
        write_fields(directory, cycle, solver, history.estimators, estimates);
      }
    }

    for (std::size_t k = 0; k < estimates.size(); ++k)
      if (const std::string terms = describe_terms(estimates[k].terms); !terms.empty())
        console.print("Terms of " + history.estimators[k] + ": " + terms + ".");
    console.print("Stopped because " + reason + ". " + describe_error(estimates));
    return tolerance() > 0. && !meets_tolerance() ? Status::tolerance_not_met : Status::done;
  }

private:
  void phase(const std::string &name)
  {
    console.phase("cycle " + std::to_string(cycle) + ": " + name);
  }
  double tolerance() const { return settings.number("Adaptivity/Tolerance"); }
  bool meets_tolerance() const { return estimates[0].value < tolerance(); }

  Row evaluate(const models::DiffusionSolver<dim> &solver, const models::SolveReport &report)
  {
    const Solution<dim> solution = solver.solution();
    phase("measuring the solution");
    measures = models::measure(solution, input.problem, input.exact, solver.work());
    Row row{cycle,
            triangulation.n_global_active_cells(),
            solution.dof_handler.n_dofs(),
            measures.energy,
            measures.error,
            report.assemble_seconds,
            report.solve_seconds,
            report.iterations,
            {}};
    estimates.clear();
    for (std::size_t k = 0; k < estimators.size(); ++k)
    {
      phase("estimating with " + history.estimators[k]);
      dealii::Timer timer(MPI_COMM_WORLD, true);
      estimates.push_back(estimators[k]->estimate(solution, input.problem));
      timer.stop();
      row.results.push_back({estimates[k].value, estimates[k].guaranteed, timer.wall_time()});
    }
    return row;
  }

  void record(const Row &row)
  {
    history.rows.push_back(row);
    on_first_rank(MPI_COMM_WORLD,
                  [&]
                  {
                    if (cycle == 0)
                    {
                      std::filesystem::create_directories(directory);
                      write_file(directory / "parameters.prm", settings.as_parameter_file());
                    }
                    write_file(directory / "history.csv", history.as_csv());
                  });
    if (cycle == 0)
      console.print(history.table_head());
    console.print(history.table_line(row));
  }

  std::string reason_to_stop() const
  {
    if (meets_tolerance())
      return "the estimate is below the tolerance " + format("%g", tolerance());
    const std::string unmet =
        tolerance() > 0. ? " before the tolerance " + format("%g", tolerance()) : "";
    if (estimates[0].value <= 100. * measures.rounding + 1e-11 * std::sqrt(measures.energy))
      return (estimates[0].value == 0. ? "all indicators are zero"
                                       : "the estimate reached rounding level") +
             unmet;
    if (cycle + 1 >= settings.whole_number("Adaptivity/Max cycles"))
      return "Max cycles was reached" + unmet;
    if (static_cast<double>(history.rows.back().dofs) >= settings.number("Adaptivity/Max dofs"))
      return "Max dofs was reached" + unmet;
    return "";
  }

  /// Returns why the mesh cannot be refined, or an empty text.
  std::string mark()
  {
    const std::string &rule = settings.text("Adaptivity/Marking");
    const double fraction = settings.number("Adaptivity/Fraction");
    const auto by_rule = rule == "bulk"      ? mark_bulk<dim>
                         : rule == "maximum" ? mark_maximum<dim>
                                             : mark_fixed_number<dim>;
    if ((rule == "uniform" ? mark_uniform(triangulation)
                           : by_rule(triangulation, estimates[0].indicators, fraction)) == 0)
      return "no cell was marked";
    int deepest = 0;
    for (const auto &cell : triangulation.active_cell_iterators())
      if (cell->is_locally_owned() && cell->refine_flag_set())
        deepest = std::max(deepest, cell->level());
    if (dealii::Utilities::MPI::max(deepest, MPI_COMM_WORLD) >= deepest_level<dim>)
      return "a marked cell is on p4est's deepest level, " + std::to_string(deepest_level<dim>);
    return "";
  }

  const Settings &settings;
  Console &console;
  const ProblemInput<dim> input;
  const Path directory;
  dealii::parallel::distributed::Triangulation<dim> triangulation;
  std::vector<std::unique_ptr<Estimator<dim>>> estimators;

  unsigned cycle = 0;
  History history;
  models::Measures measures;
  std::vector<Estimate<dim>> estimates;
};
} // namespace

Status run_adaptively(const Settings &settings, Console &console)
{
  if (settings.whole_number("Dimension") == 2)
    return AdaptiveRun<2>(settings, console).run();
  return AdaptiveRun<3>(settings, console).run();
}
} // namespace hypercircle::driver
