#include "driver/adaptive_run.h"

#include "driver/adaptive_mesh.h"
#include "driver/convergence_plot.h"
#include "driver/equation.h"
#include "driver/field_output.h"
#include "driver/mesh_plot.h"
#include "driver/output_directory.h"
#include "driver/verdict.h"

#include "models/stopwatch.h"

#include <hypercircle/adapt/marking.h>
#include <hypercircle/adapt/marking_rule.h>
#include <hypercircle/core/collective.h>
#include <hypercircle/core/registry.h>

namespace hypercircle::driver
{
namespace
{
template <int dim>
class AdaptiveRun
{
public:
  AdaptiveRun(const Settings &settings, std::string title, Console &console)
      : settings(settings), title(std::move(title)), console(console),
        equation(make_equation<dim>(settings)), directory(settings)
  {
    settings.within(
        "Adaptivity", [&](dealii::ParameterHandler &parameters)
        { marking = make_marking_rule<dim>(settings.text("Adaptivity/Marking"), parameters); });
    history.estimators = split(settings.text("Estimation/Estimators"), ',');
    history.has_error = equation->exact.is_known();
    for (const std::string &name : history.estimators)
    {
      if (std::count(history.estimators.begin(), history.estimators.end(), name) > 1)
        settings.reject("Estimation/Estimators", quote(name) + " is listed twice.");
      settings.within("Estimation", [&](dealii::ParameterHandler &parameters)
                      { estimators.push_back(make_estimator<dim>(name, parameters)); });
    }
  }

  Status run(const bool resume)
  {
    console.phase("building the mesh");
    coarse.emplace(settings, console);
    mesh = coarse->has_simplices() ? make_simplices(settings, *coarse)
                                   : make_forest(settings, *coarse);
    equation->set_neumann_ids(coarse->neumann_ids);
    if (resume && directory.holds("checkpoint"))
      restore();
    else
    {
      if (resume)
        console.note(quote(directory.path) +
                     " has no checkpoint, so the run starts from the beginning.");
      mesh->refine_start_mesh();
      make_solver();
      solve_and_record();
    }

    std::string reason;
    while ((reason = conclude_cycle()).empty())
    {
      ++cycle;
      phase("refining");
      mesh->refine(cycle - 1, solver);
      if (!solver)
        make_solver();
      solve_and_record();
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
  bool is_hp() const { return settings.text("Adaptivity/Refinement") == "hp"; }
  bool meets_tolerance() const { return estimates[0].value < tolerance(); }

  void make_solver() { solver = equation->make_solver(mesh->triangulation()); }

  /// Brings the run to where solve_and_record() left it.
  void restore()
  {
    console.phase("reading the checkpoint");
    Checkpoint<dim> checkpoint(directory.path / "checkpoint", settings, coarse->file_checksum);
    mesh->restore(checkpoint);
    make_solver();
    checkpoint.restore_solution(*solver);
    history.rows = checkpoint.rows;
    cycle = history.rows.back().cycle;
    evaluate({}, {});
    console.note("Resuming after cycle " + std::to_string(cycle) + ".");
    start_output();
    write_history();
    for (const Row &row : history.rows)
      console.print(history.table_line(row));
  }

  void solve_and_record()
  {
    history.rows.push_back(
        evaluate(solver->solve([&](const char *name) { phase(name); }), equation->exact));
    // Not before now, so that bad input leaves the directory as it was.
    if (cycle == 0)
    {
      directory.set_earlier_results_aside(console);
      start_output();
    }
    write_history();
    console.print(history.table_line(history.rows.back()));
    if (settings.text("Output/Checkpoint") == "every")
    {
      phase("writing the checkpoint");
      write_checkpoint(directory.path / "checkpoint", settings, coarse->file_checksum,
                       mesh->store(), history, *solver);
    }
  }

  /// Marks cells and writes the fields. Returns why the run stops, or an empty text.
  std::string conclude_cycle()
  {
    std::string reason = reason_to_stop();
    if (reason.empty())
      reason = mark();
    phase("writing the results");
    if (const std::string &fields = settings.text("Output/Fields");
        fields == "every" || (fields == "last" && !reason.empty()))
      write_fields(directory.path, cycle, *solver, history.estimators, estimates);
    if (!reason.empty())
    {
      write_picture("mesh.svg", estimates[0].indicators, Colouring::indicator,
                    history.estimators[0]);
      if (is_hp())
        write_picture("degrees.svg", cell_degrees(solver->system_dofs()), Colouring::degree,
                      "degrees");
    }
    return reason;
  }

  void write_picture(const std::string &file, const dealii::Vector<double> &values,
                     const Colouring colouring, const std::string &subject) const
  {
    if constexpr (dim == 2)
    {
      std::string picture =
          plot_mesh(solver->solution(), values, colouring,
                    title + ": " + subject + " in cycle " + std::to_string(cycle));
      directory.write(file, [&] { return std::move(picture); });
    }
  }

  Row evaluate(const models::SolveReport &report, const models::ExactSolution<dim> &exact)
  {
    const Solution<dim> solution = solver->solution();
    const dealii::Triangulation<dim> &triangulation = mesh->triangulation();
    phase("measuring the solution");
    measures = equation->measure(*solver, exact);
    Row row{cycle,
            triangulation.n_global_active_cells(),
            solver->n_dofs(),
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
      const models::Stopwatch stopwatch;
      estimates.push_back(equation->estimate(history.estimators[k], *estimators[k], solution));
      const double seconds = stopwatch.seconds(MPI_COMM_WORLD);
      collectively(MPI_COMM_WORLD,
                   [&]
                   {
                     if (estimates[k].indicators.size() != triangulation.n_active_cells() ||
                         !std::isfinite(estimates[k].value))
                       fail("The estimator " + quote(history.estimators[k]) +
                            " must give a finite value, and one indicator for each active cell.");
                   });
      row.results.push_back({estimates[k].value, estimates[k].guaranteed, seconds});
    }
    return row;
  }

  void start_output()
  {
    directory.write("parameters.prm", [&] { return settings.as_parameter_file(); });
    console.print(history.table_head());
  }

  void write_history() const
  {
    directory.write("history.csv", [&] { return history.as_csv(); });
    directory.write("convergence.svg",
                    [&]
                    {
                      return plot_convergence(
                          history, title,
                          is_hp() ? 0 : settings.whole_number("Discretization/Degree"), dim);
                    });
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
    marking->mark(mesh->triangulation(), estimates[0].indicators,
                  settings.number("Adaptivity/Fraction"));
    bool has_marks = false;
    for (const auto &cell : mesh->triangulation().active_cell_iterators())
      has_marks = has_marks || (cell->is_locally_owned() && cell->refine_flag_set());
    if (!internal::Communicator(MPI_COMM_WORLD).any(has_marks))
      return "no cell was marked";
    mark_coarsening(mesh->triangulation(), estimates[0].indicators,
                    settings.number("Adaptivity/Coarsening fraction"));
    equation->choose_degrees(solver->solution(), estimates);
    return mesh->obstacle();
  }

  const Settings &settings;
  const std::string title;
  Console &console;
  const std::unique_ptr<Equation<dim>> equation;
  const OutputDirectory directory;
  std::optional<CoarseMesh<dim>> coarse;
  std::unique_ptr<AdaptiveMesh<dim>> mesh;
  std::unique_ptr<models::Solver<dim>> solver;
  std::vector<std::unique_ptr<Estimator<dim>>> estimators;
  std::unique_ptr<MarkingRule<dim>> marking;

  unsigned cycle = 0;
  History history;
  models::Measures measures;
  std::vector<Estimate<dim>> estimates;
};
} // namespace

Status run_adaptively(const Settings &settings, const std::string &title, const bool resume,
                      Console &console)
{
  if (settings.whole_number("Dimension") == 2)
    return AdaptiveRun<2>(settings, title, console).run(resume);
  return AdaptiveRun<3>(settings, title, console).run(resume);
}
} // namespace hypercircle::driver
