// Times each estimator's whole call beside deal.II's KellyErrorEstimator, on one rank and thread.
// An argument such as `help` lists the options.

#include "benchmarks/setup.h"
#include "driver/models/elasticity/elasticity_solver.h"

#include <deal.II/fe/mapping_q_cache.h>

namespace hypercircle::testing
{
namespace
{
/// A formula, or the same as a callable.
template <int dim>
ScalarField<dim> make_datum(const std::string &text, const bool as_formula)
{
  if (as_formula)
    return Formula<dim>(text);
  return [parser = std::make_shared<dealii::FunctionParser<dim>>(text, "pi=3.141592653589793")](
             const dealii::Point<dim> &x) { return parser->value(x); };
}

/// The data that a lambda gives faster than a FunctionParser does.
template <int dim>
void set_lambda(const std::string &kind, Diffusion<dim> &problem)
{
  using Point = dealii::Point<dim>;
  const auto inside = [](const Point &x)
  {
    const auto square = [](const double t) { return t * t; };
    return square(x[0] - 0.4) + square(x[1] - 0.5) + (dim == 3 ? square(x[dim - 1] - 0.55) : 0.) <
           0.09;
  };
  problem.source = sine_source<dim>;
  if (kind == "inclusion")
    problem.coefficient = [inside](const Point &x) { return inside(x) ? 10. : 1.; };
  else if (kind == "heater")
    problem.source = [inside](const Point &x) { return inside(x) ? 1. : 0.; };
  else
    AssertThrow(kind == "sine", InvalidInput("No lambda has the name " + kind + "."));
}

/// The name is one of those below, and may end in "-formula" or "-lambda".
template <int dim>
void set_data(const std::string &name, Diffusion<dim> &problem)
{
  const std::string kind = name.substr(0, name.find('-'));
  if (name == kind + "-lambda")
  {
    set_lambda(kind, problem);
    return;
  }
  const auto datum = [&](const std::string &text) { return make_datum<dim>(text, kind != name); };
  const std::string ball =
      dim == 2 ? "(x-0.4)^2 + (y-0.5)^2 < 0.09" : "(x-0.4)^2 + (y-0.5)^2 + (z-0.55)^2 < 0.09";
  if (name != "sine")
    problem.source =
        datum(dim == 2 ? "2*pi^2*sin(pi*x)*sin(pi*y)" : "3*pi^2*sin(pi*x)*sin(pi*y)*sin(pi*z)");
  if (kind == "constant" || kind == "nonlinear")
    problem.source = 1.;
  else if (kind == "step")
  {
    problem.source = 1.;
    problem.reaction = 100.;
  }
  else if (kind == "step6")
  {
    problem.source = 1.;
    problem.coefficient =
        datum(dim == 2 ? "if(x^2 + y^2 < 0.25, 20, 1)" : "if(x^2 + y^2 + z^2 < 0.25, 20, 1)");
  }
  else if (kind == "varying")
  {
    problem.source = 1.;
    problem.coefficient = datum("2 + sin(x + 2*y)");
  }
  else if (kind == "smooth")
  {
    problem.coefficient = datum("2 + sin(x + 2*y)");
    problem.reaction = datum("1 + x*y");
    problem.dirichlet_value = datum("exp(x)*cos(y)");
    problem.neumann_value = datum("sin(3*x + y)");
    problem.neumann_ids = {0, 3};
  }
  else if (kind == "plane")
    problem.coefficient = datum("if(x < 0.37123, 1, 10)");
  else if (kind == "inclusion")
    problem.coefficient = datum("if(" + ball + ", 10, 1)");
  else if (kind == "heater")
    problem.source = datum(ball);
  else if (kind == "hostile")
    problem.source = datum("sin(1e9*x) + sin(1/y)");
  else
    AssertThrow(kind == "sine", InvalidInput("No data have the name " + name + "."));
}

/// The flux (1 + e / (1 + |g|^2)) g, traced. With so small an e, the solution for a constant
/// coefficient solves it, and leaves no defect.
template <int dim>
FluxProblem<dim> nonlinear_problem()
{
  FluxProblem<dim> problem;
  problem.flux = traced<dim>(
      [](const auto &state) {
        return (1. + 1e-9 / (1. + state.gradients[0] * state.gradients[0])) * state.gradients[0];
      });
  problem.source = 1.;
  problem.monotonicity = 0.99;
  problem.continuity = 1.01;
  return problem;
}

/// A name that starts with "kept-" stands for a further call with the set-up of a first.
std::string without_kept(const std::string &name)
{
  return name.rfind("kept-", 0) == 0 ? name.substr(5) : name;
}

/// Besides the estimators, three names stand for the upper bound of a time step, with the old
/// solution in the source, in the flux too, or read by a callable.
template <int dim>
double estimate(const std::string &name, const Solution<dim> &solution, Diffusion<dim> problem)
{
  // The weights leave the solution that of the problem, since a defect would cost time of its own.
  if (name == "old-source" || name == "old-flux")
    problem.old_solutions = {{solution, 1e-20, name == "old-flux" ? 1e-20 : 0.}};
  else if (name == "old-field")
  {
    problem.old_solutions = {{solution, -1., 0.}};
    problem.source = [f = problem.source, c = problem.reaction, w = DiscreteField<dim>(solution)](
                         const Location<dim> &x) { return f(x) + c(x) * w(x); };
  }
  return make_estimator<dim>(name.rfind("old-", 0) == 0 ? "equilibrated" : name)
      ->estimate(solution, problem)
      .value;
}

/// The interval or, as "apart", both bounds for both of its solutions.
template <int dim>
double estimate_goal(const std::string &name, const models::Solver<dim> &solver,
                     const Diffusion<dim> &problem, const Quantity<dim> &quantity)
{
  if (name == "goal")
    return GoalInterval<dim>()
        .estimate(solver.solution(), problem, quantity, solver.dual_solution())
        .value;
  Diffusion<dim> dual = problem;
  dual.source = quantity.weight;
  dual.dirichlet_value = dual.neumann_value = 0.;
  double sum = 0.;
  for (const char *bound : {"equilibrated", "lower-bound"})
    sum += estimate<dim>(bound, solver.solution(), problem) *
           estimate<dim>(bound, solver.dual_solution(), dual);
  return sum;
}

/// One line of the table. Its seconds are summed over the meshes of a run.
class Row
{
public:
  explicit Row(const Options &options) : options(options) {}

  /// The candidates take turns, so that other load on the machine meets them alike.
  template <int dim>
  void measure(const Solution<dim> &solution, const models::Solver<dim> &solver,
               const models::SolveReport &report,
               const std::function<bool(const std::string &)> &applies,
               const std::function<double(const std::string &)> &run)
  {
    std::map<std::string, double> best;
    const auto time = [&](const std::string &name, const std::function<void()> &work)
    {
      const double taken = seconds(work);
      best[name] = std::min(best.emplace(name, taken).first->second, taken);
    };
    for (unsigned i = 0; i < options.number("repetitions"); ++i)
    {
      time("peer", [&] { run_kelly(solution, solver.vector()); });
      for (const std::string &name : options.list("estimators"))
        if (applies(name))
          time(name, [&] { values[name] = run(name); });
    }
    for (const auto &[name, taken] : best)
      sums[name] += taken;
    sums["solver"] += report.assemble_seconds + report.solve_seconds;
    unknowns = solver.n_dofs();
  }

  void print(const std::string &label) const
  {
    const double peer = sums.at("peer");
    std::printf("| %s | %.0f | %.3f | %.1f |", label.c_str(), unknowns, peer,
                sums.at("solver") / peer);
    for (const std::string &name : options.list("estimators"))
      if (sums.count(name) == 0)
        std::printf(" |");
      else if (options.number("values") == 0.)
        std::printf(" %.2f |", sums.at(name) / peer);
      else
        std::printf(" %.2f (%.6g) |", sums.at(name) / peer, values.at(name));
    std::printf("\n");
    std::fflush(stdout);
  }

private:
  const Options &options;
  std::map<std::string, double> sums, values;
  double unknowns = 0.;
};

/// A cube that is clamped on one side, under its own weight. The label gains the solver's steps.
template <int dim>
void print_solid(dealii::Triangulation<dim> &mesh, const unsigned degree, const std::string &label,
                 const Options &options)
{
  LinearElasticity<dim> problem;
  problem.material = EngineeringConstants<dim>{1., 0.3};
  problem.source = -dealii::Point<dim>::unit_vector(1);
  for (unsigned id = 1; id < 2 * dim; ++id)
    problem.neumann_ids.insert(id);
  const models::Elasticity<dim> model(problem);
  models::ElasticitySolver<dim> solver(mesh, model, {degree});
  const models::SolveReport report = solver.solve([](const char *) {});
  Row row(options);
  row.measure(
      solver.solution(), solver, report,
      [](const std::string &name) { return name == "equilibrated" || name == "lower-bound"; },
      [&](const std::string &name)
      {
        return name == "equilibrated"
                   ? EquilibratedFlux<dim>().estimate(solver.solution(), problem).value
                   : LowerBound<dim>().estimate(solver.solution(), problem).value;
      });
  row.print(label + ", " + std::to_string(report.iterations) + " steps");
}

/// The degrees may be a range such as "2-7". They then rise with the distance from the origin.
template <int dim>
void print_row(const std::string &kind, const std::string &degrees, const std::string &data,
               const Options &options)
{
  const bool is_run = kind == "run" || kind == "ball";
  const bool is_curved = kind.find("shell") != std::string::npos;
  models::Discretization choices{static_cast<unsigned>(std::stoi(degrees)), is_curved ? 2U : 1U};
  choices.max_degree = std::stoi(degrees.substr(degrees.find('-') + 1));
  const double unknowns = options.number("unknowns") / (data == "elasticity" ? dim : 1);
  const auto mesh = make_mesh<dim>(kind, (choices.degree + choices.max_degree + 1) / 2,
                                   is_run ? 100. : unknowns, MPI_COMM_SELF);
  const std::string label =
      std::to_string(dim) + (mesh->all_reference_cells_are_hyper_cube() ? "D Q" : "D P") + degrees +
      " " + kind.substr(kind.rfind('/') + 1) + (data == "sine" ? "" : ", " + data);
  if (data == "elasticity")
  {
    print_solid(*mesh, choices.degree, label, options);
    return;
  }
  SineProblem<dim> problem;
  set_data(data, problem);
  const Quantity<dim> quantity = {
      data == "constant" ? ScalarField<dim>(2.)
                         : make_datum<dim>("exp(x - 2*y)", data.find('-') != std::string::npos)};
  const std::vector<std::string> names = options.list("estimators");

  Row row(options);
  for (;; mesh->execute_coarsening_and_refinement())
  {
    models::DiffusionSolver<dim> solver(
        *mesh, problem, choices,
        hypercircle::testing::listed(std::count(names.begin(), names.end(), "goal") > 0 ? &quantity
                                                                                        : nullptr));
    if (const unsigned n = choices.max_degree - choices.degree + 1; n > 1)
      solver.set_degrees(
          [&](const auto &cell) {
            return choices.degree +
                   static_cast<unsigned>(n * cell->center().norm() / std::sqrt(dim));
          });
    const models::SolveReport report = solver.solve([](const char *) {});
    const dealii::MappingQ<dim> plain(choices.mapping_degree);
    dealii::MappingQCache<dim> cached(choices.mapping_degree);
    if (kind == "cached-shell")
      cached.initialize(plain, *mesh);
    const Solution<dim> solution(kind == "cached-shell" ? cached
                                 : is_curved            ? plain
                                                        : solver.solution().mapping,
                                 solver.system_dofs(), solver.vector());
    std::map<std::string, SetupCache> caches;
    for (const std::string &name : names)
      if (without_kept(name) != name)
        estimate<dim>(without_kept(name), {solution, caches[name]}, problem);
    // The names that start with "time-" stand for a further step of a run that stays at this
    // solution.
    std::map<std::string, std::pair<TimeBound<dim>, double>> runs;
    const auto take_step = [&](const std::string &name)
    {
      auto &[bound, time] = runs.at(name);
      return bound.step(time += 0.01, solution).value;
    };
    for (const auto &[name, scheme] : {std::pair("time-euler", TimeScheme::backward_euler),
                                       {"time-bdf2", TimeScheme::bdf2},
                                       {"time-any", TimeScheme::any}})
      if (std::count(names.begin(), names.end(), name) > 0)
      {
        runs.try_emplace(name, TimeBound<dim>({problem}, scheme), 0.)
            .first->second.first.start(0., solution);
        take_step(name);
      }
    row.measure(
        solution, solver, report,
        [&](const std::string &name)
        {
          return (choices.max_degree == 1 || (name != "averaging" && name != "projection")) &&
                 (name != "two-grid" || kind == "uniform");
        },
        [&](const std::string &name)
        {
          if (data == "nonlinear")
            return make_estimator<dim>(name)->estimate(solution, nonlinear_problem<dim>()).value;
          if (runs.count(name) > 0)
            return take_step(name);
          if (caches.count(name) > 0)
            return estimate<dim>(without_kept(name), {solution, caches[name]}, problem);
          return name == "goal" || name == "apart" ? estimate_goal(name, solver, problem, quantity)
                                                   : estimate<dim>(name, solution, problem);
        });
    if (!is_run || solver.n_dofs() > unknowns)
      break;
    mark_bulk(*mesh, EquilibratedFlux<dim>().estimate(solution, problem).indicators, 0.5);
  }
  row.print(label);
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
       {"values", "0"},
       {"dimensions", "2,3"},
       {"degrees", "1,2"},
       {"meshes", "uniform,adaptive,distorted,unrefined,simplices"},
       {"data", "sine"},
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
        for (const std::string &data : options.list("data"))
          (dim == "2" ? print_row<2> : print_row<3>)(kind, degree, data, options);
}
