#include "driver/program.h"

#include "core/parallel/stopwatch.h"
#include "driver/computation.h"
#include "driver/models/model.h"
#include "driver/named_quantities.h"
#include "driver/output/checkpoint.h"
#include "driver/output/error_statement.h"
#include "driver/output/plots/plots.h"
#include "driver/parameters/estimators.h"

namespace hypercircle::driver
{
namespace
{
/// The solution of a cycle whose estimate has not been finished.
constexpr const char *unfinished_file = "solution-unfinished.vtu";

template <int dim>
class AdaptiveRun
{
public:
  AdaptiveRun(const Settings &settings, std::unique_ptr<Computation<dim>> given, std::string title,
              Console &console)
      : settings(settings), title(std::move(title)), console(console),
        computation(std::move(given)), directory(settings)
  {
    history.estimators = estimator_names(settings);
    history.quantity_estimator = quantity_estimator(settings);
    for (std::size_t k = 0; k < history.estimators.size(); ++k)
      if (is_for_velocity(history.estimators[k]))
        history.velocity_estimators.insert(k);
    history.named = list_named_quantities(settings, history.estimators);
    history.has_error = computation->knows_error();
    for (const double value : settings.numbers("Quantity/Exact value"))
      history.exact_quantity = value;
  }

  Status run(const bool resume)
  {
    if (resume && directory.holds("checkpoint"))
      restore();
    else
    {
      if (resume)
        console.note(quote(directory.path) +
                     " has no checkpoint, so the run starts from the beginning.");
      console.phase("refining the mesh");
      computation->start();
      solve_and_record();
    }

    std::string reason;
    while ((reason = conclude_cycle()).empty())
    {
      ++cycle;
      phase("refining");
      computation->refine(cycle - 1);
      solve_and_record();
    }

    for (std::size_t k = 0; k < estimates.size(); ++k)
      if (const std::string terms = describe_terms(estimates[k].terms); !terms.empty())
        console.print("Terms of " + history.estimators[k] + ": " + terms + ".");
    if (const std::string assumption = describe_assumption(estimates); !assumption.empty())
      console.note(assumption);
    for (const Estimate<dim> &estimate : estimates)
      if (!estimate.warning.empty())
        console.note(estimate.warning + ".");
    if (tolerance() > 0. && leading() == nullptr)
      console.note("A lower bound cannot show that the error is below the tolerance. Add "
                   "equilibrated to Estimation/Estimators.");
    std::string statement = describe_error(estimates, 1e-13 * std::sqrt(measures.energy));
    for (const Estimate<dim> &estimate : estimates)
      if (estimate.interval)
      {
        statement += " " + describe_quantity(estimate, history);
        if (const std::optional<double> &exact = history.exact_quantity;
            exact && (*exact < estimate.interval->low || *exact > estimate.interval->high))
          console.warn(
              "Quantity/Exact value lies outside the interval, by " +
              format("%.1e", std::abs(*exact - estimate.interval->midpoint()) - estimate.value) +
              ".");
      }
    statement = trim("Stopped because " + reason + ". " + trim(statement));
    console.print(statement);
    for (std::size_t k = 0; k < named.estimates.size(); ++k)
      console.print(named.statement(k));
    if (settings.text("Output/Report") != "none")
      write_report(statement);
    return has_tolerance() && !meets_tolerances() ? Status::tolerance_not_met : Status::done;
  }

private:
  void write_report(const std::string &statement)
  {
    phase("writing the report");
    Report report{title, "Model: " + settings.text("Model") + "\n" + computation->description(true),
                  statement, settings.as_given()};
    for (std::size_t k = 0; k < named.estimates.size(); ++k)
    {
      const auto verdict = named.verdict(k);
      report.quantities.push_back({history.named[k],
                                   {verdict.interval, verdict.is_guaranteed},
                                   verdict.grounds,
                                   verdict.shortfall});
    }
    report.figures = computation->figures(estimates);
    const auto [numerator, denominator] = computation->optimal_rate();
    if (!estimates.empty())
      report.convergence.push_back({plot_convergence(history, "The error", numerator, denominator),
                                    "The error in the energy norm, against the unknowns."});
    if (history.has_quantity())
      report.convergence.push_back({plot_quantity(history, "Each cycle"), ""});
    if (!history.named.empty())
      report.convergence.push_back({plot_widths(history, "The quantities"),
                                    "Half the width of each interval, against the unknowns."});
    directory.write("report.html", [&] { return report.as_html(history); });
  }

  void phase(const std::string &name)
  {
    console.phase("cycle " + std::to_string(cycle) + ": " + name);
  }
  double tolerance() const { return settings.number("Adaptivity/Tolerance"); }

  /// A stiff Robin condition or reaction has a great energy, and leaves little of the solver's
  /// error.
  double rounding_level() const
  {
    const auto norm_of = [](const double energy)
    { return std::sqrt(std::min(energy, std::numeric_limits<double>::max())); };
    return 100. * measures.rounding + 1e-11 * norm_of(measures.gradient_energy) +
           1e-14 * norm_of(measures.energy);
  }

  /// The first estimate that is no lower bound, or null.
  const Estimate<dim> *leading() const
  {
    const auto found = std::find_if(estimates.begin(), estimates.end(),
                                    [](const Estimate<dim> &estimate)
                                    { return estimate.kind != Kind::lower_bound; });
    return found == estimates.end() ? nullptr : &*found;
  }

  double most_cycles() const
  {
    if (!settings.text("Adaptivity/Max cycles").empty())
      return settings.number("Adaptivity/Max cycles");
    return (tolerance() > 0. && leading() != nullptr) || named.has_tolerance()
               ? std::numeric_limits<double>::max()
               : 10.;
  }

  /// An estimate without a guarantee meets it too, unless refinement would bring one. The last line
  /// of the run then says so.
  bool meets_tolerance() const
  {
    return leading() != nullptr && leading()->value < tolerance() && !leading()->too_coarse;
  }

  bool has_tolerance() const { return tolerance() > 0. || named.has_tolerance(); }
  bool meets_tolerances() const
  {
    return (tolerance() == 0. || meets_tolerance()) && named.meet_tolerances();
  }

  /// The estimates, of which the first drives the marking.
  std::vector<Estimate<dim>> for_marking() const
  {
    std::vector<Estimate<dim>> list(named.estimates.empty() ? 0 : 1);
    if (!list.empty())
      list[0].indicators = named.indicators(leading(), tolerance());
    list.insert(list.end(), estimates.begin(), estimates.end());
    return list;
  }

  /// Brings the run to where solve_and_record() left it.
  void restore()
  {
    console.phase("reading the checkpoint");
    history.rows = computation->resume(directory.path / "checkpoint");
    cycle = history.rows.back().cycle;
    evaluate({}, false);
    console.note("Resuming after cycle " + std::to_string(cycle) + ".");
    start_output();
    write_history();
    for (const Row &row : history.rows)
      console.print(history.table_line(row));
  }

  /// Writes the solution before its estimate, unless the cycle before shows that this is quick.
  void keep_solution()
  {
    double seconds = 0.;
    for (const Row::Result &result :
         cycle == 0 ? std::vector<Row::Result>() : history.rows.back().results)
      seconds += result.seconds + history.rows.back().named_seconds;
    if (cycle == 0 && directory.holds(unfinished_file))
      directory.set_earlier_results_aside(console);
    if (settings.text("Output/Fields") == "none" || (cycle > 0 && seconds < 0.5))
      return;
    phase("writing the solution");
    computation->write_solution(directory.path / unfinished_file);
  }

  void solve_and_record()
  {
    const models::SolveReport report = computation->solve([&](const char *name) { phase(name); });
    keep_solution();
    try
    {
      history.rows.push_back(evaluate(report, true));
    }
    catch (const InvalidInput &)
    {
      directory.remove(unfinished_file);
      throw;
    }
    // Not before now, so that bad input leaves the directory as it was.
    if (cycle == 0)
    {
      directory.set_earlier_results_aside(console, unfinished_file);
      start_output();
    }
    write_history();
    console.print(history.table_line(history.rows.back()));
    if (settings.text("Output/Checkpoint") == "every")
    {
      phase("writing the checkpoint");
      computation->write_checkpoint(directory.path / "checkpoint", history);
    }
  }

  /// Marks cells and writes the fields. Returns why the run stops, or an empty text.
  std::string conclude_cycle()
  {
    if (!contradiction.empty())
      fail(contradiction);
    std::string reason = reason_to_stop();
    if (reason.empty())
      reason = computation->mark(for_marking());
    phase("writing the results");
    if (const std::string &fields = settings.text("Output/Fields");
        fields == "every" || (fields == "last" && !reason.empty()))
    {
      computation->write_fields(directory.path, cycle, estimates);
      directory.remove(unfinished_file);
    }
    if (!reason.empty() && !estimates.empty())
      computation->write_pictures(
          directory, estimates,
          [&](const std::string &subject)
          { return title + ": " + subject + " in cycle " + std::to_string(cycle); });
    return reason;
  }

  Row evaluate(const models::SolveReport &report, const bool with_error)
  {
    phase("measuring the solution");
    measures = computation->measure(with_error);
    Row row{cycle,
            computation->n_cells(),
            computation->n_dofs(),
            measures.energy,
            measures.error,
            report.assemble_seconds,
            report.solve_seconds,
            report.iterations,
            {}};
    row.time_steps = computation->n_time_steps();
    row.velocity_error = measures.velocity_error;
    estimates.clear();
    for (std::size_t k = 0; k < history.estimators.size(); ++k)
    {
      phase("estimating with " + history.estimators[k]);
      const internal::Stopwatch stopwatch;
      estimates.push_back(computation->estimate(k));
      row.results.push_back({estimates[k].value, false, stopwatch.seconds(MPI_COMM_WORLD)});
      if (history.quantity_estimator == k)
        row.quantity = estimates[k].interval;
    }
    const internal::Stopwatch stopwatch;
    named.estimates.clear();
    for (const History::Named &quantity : history.named)
    {
      phase("enclosing " + quote(quantity.name));
      named.estimates.push_back(computation->enclose(named.estimates.size()));
    }
    row.named_seconds = history.named.empty() ? 0. : stopwatch.seconds(MPI_COMM_WORLD);

    contradiction = check_bounds(estimates, history.estimators, rounding_level());
    if (contradiction.empty())
      contradiction = check_intervals(estimates, history);
    if (contradiction.empty())
      contradiction = named.contradiction();
    for (const Estimate<dim> &estimate : named.estimates)
      row.named.push_back(
          {estimate.interval.value(), estimate.guaranteed && contradiction.empty()});
    for (Row &earlier : history.rows)
      for (Row::Enclosure &enclosure : earlier.named)
        enclosure.guaranteed = enclosure.guaranteed && contradiction.empty();
    for (std::size_t k = 0; k < estimates.size(); ++k)
      row.results[k].guaranteed = estimates[k].guaranteed;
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
                      const auto [numerator, denominator] = computation->optimal_rate();
                      return plot_convergence(history, title, numerator, denominator);
                    });
    if (history.has_quantity())
      directory.write("quantity.svg", [&] { return plot_quantity(history, title); });
  }

  bool is_at_rounding() const
  {
    const Estimate<dim> &first = estimates[0];
    return first.kind != Kind::lower_bound && !(tolerance() > 0. && first.too_coarse) &&
           first.value <= (first.terms.count("rounding") > 0 ? 2. * first.terms.at("rounding")
                                                             : rounding_level());
  }

  std::string reason_to_stop() const
  {
    if (estimates.empty())
      return "no estimator is listed";
    if (has_tolerance() && meets_tolerances())
      return named.has_tolerance()
                 ? "all tolerances are met"
                 : "the estimate is below the tolerance " + format("%g", tolerance());
    const std::string unmet = named.has_tolerance() ? " before all tolerances were met"
                              : tolerance() > 0.
                                  ? " before the tolerance " + format("%g", tolerance())
                                  : "";
    const bool is_done_with_error = tolerance() == 0. || meets_tolerance();
    if (const std::string obstacle = named.obstacle(); !obstacle.empty() && is_done_with_error)
      return obstacle + unmet;
    if (is_at_rounding() &&
        (named.estimates.empty() || (!is_done_with_error && named.meet_tolerances())))
      return (estimates[0].value == 0. ? "all indicators are zero"
                                       : "the estimate reached rounding level") +
             unmet;
    if (cycle + 1 >= most_cycles())
      return "Max cycles was reached" + unmet;
    if (static_cast<double>(history.rows.back().dofs) >= settings.number("Adaptivity/Max dofs"))
      return "Max dofs was reached" + unmet;
    return "";
  }

  const Settings &settings;
  const std::string title;
  Console &console;
  const std::unique_ptr<Computation<dim>> computation;
  const OutputDirectory directory;

  unsigned cycle = 0;
  History history;
  models::Measures measures;
  std::vector<Estimate<dim>> estimates;
  NamedQuantities<dim> named{history};
  std::string contradiction; ///< Between the bounds among them.
};

template <int dim>
Status carry_out(const Task task, const Settings &settings,
                 std::unique_ptr<Computation<dim>> computation, const std::string &title,
                 Console &console)
{
  console.print("Model: " + settings.text("Model") + " in " + std::to_string(dim) + "D\n" +
                computation->description(task == Task::check));
  if (task == Task::check)
    return Status::done;
  return AdaptiveRun<dim>(settings, std::move(computation), title, console)
      .run(task == Task::resume);
}

bool has_quantity(const Settings &settings)
{
  return model_type(settings).takes_quantity && (settings.text("Quantity/Weight") != "0" ||
                                                 settings.text("Quantity/Boundary weight") != "0" ||
                                                 !settings.text("Quantity/Flux ids").empty());
}

/// The section Quantities brings its own intervals, beside an estimate of the error.
void adapt_to_quantities(Settings &settings)
{
  if (!model_type(settings).takes_quantity)
    settings.blocks("Quantities")[0].refuse("", "the model " + quote(settings.text("Model")) +
                                                    " has no quantities.");
  if (has_quantity(settings))
    settings.blocks("Quantities")[0].refuse("", "it cannot be mixed with the section Quantity.");
  if (settings.text("Discretization/Element") != "lagrange")
    settings.refuse("Discretization/Element", "Quantities need the element lagrange.");
  std::vector<std::string> names = estimator_names(settings);
  names.erase(std::remove_if(names.begin(), names.end(),
                             [](const std::string &name)
                             { return make_estimator<2>(name)->encloses_quantity(); }),
              names.end());
  settings.replace("Estimation/Estimators", names.empty() ? "equilibrated" : join(names));
}
} // namespace

Status run_adaptively(Settings &settings, const std::string &title, const Task task,
                      Console &console)
{
  const std::vector<std::string> names = estimator_names(settings);
  for (const std::string &name : names)
    if (std::count(names.begin(), names.end(), name) > 1)
      settings.refuse("Estimation/Estimators", quote(name) + " is listed twice.");
  if (!model_type(settings).takes_time)
    settings.check_unused({"Time/End", "Time/Steps", "Time/Scheme"});
  const Path checkpoint = Path(settings.text("Output/Directory")) / "checkpoint";
  const auto exists = [&]
  {
    std::error_code ignored;
    return std::filesystem::exists(checkpoint, ignored) ? "yes" : "";
  };
  if (!settings.blocks("Quantities").empty())
    adapt_to_quantities(settings);
  else if (has_quantity(settings))
    settings.set_default("Estimation/Estimators", "equilibrated, goal");
  settings.resumes = task == Task::resume && !from_first_rank(MPI_COMM_WORLD, exists).empty();
  const bool keeps_cells = settings.resumes && adopt_stored_choices(checkpoint, settings);

  if (const auto make_computation = model_type(settings).make_computation)
  {
    for (const char *section : {"Materials", "Boundaries"})
      if (settings.has_section(section))
        settings.refuse("Model", "boundary elements take no section " + std::string(section) + ".");
    return carry_out(task, settings, make_computation(settings), title, console);
  }

  console.phase("building the mesh");
  MeshFile file(settings);
  file.keeps_cells = keeps_cells && file.raw;
  if (file.raw)
    settings.set_default("Dimension", std::to_string(file.raw->dimension()));
  if (settings.whole_number("Dimension") == 2)
    return carry_out(task, settings, make_finite_elements<2>(settings, std::move(file), console),
                     title, console);
  return carry_out(task, settings, make_finite_elements<3>(settings, std::move(file), console),
                   title, console);
}
} // namespace hypercircle::driver
