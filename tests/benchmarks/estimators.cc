// Times each estimator's whole call beside deal.II's KellyErrorEstimator, on one rank and thread.
// An argument such as `help` lists the options.

#include "benchmarks/setup.h"
#include "models/elasticity/elasticity_solver.h"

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

/// The name is one of those below, and may end in "-formula".
template <int dim>
void set_data(const std::string &name, Diffusion<dim> &problem)
{
  const std::string kind = name.substr(0, name.find('-'));
  const auto datum = [&](const std::string &text) { return make_datum<dim>(text, kind != name); };
  const std::string ball =
      dim == 2 ? "(x-0.4)^2 + (y-0.5)^2 < 0.09" : "(x-0.4)^2 + (y-0.5)^2 + (z-0.55)^2 < 0.09";
  if (name != "sine")
    problem.source =
        datum(dim == 2 ? "2*pi^2*sin(pi*x)*sin(pi*y)" : "3*pi^2*sin(pi*x)*sin(pi*y)*sin(pi*z)");
  if (kind == "constant")
    problem.source = 1.;
  else if (kind == "step")
  {
    problem.source = 1.;
    problem.reaction = 100.;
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

/// Besides the estimators, three names stand for the upper bound of a time step, with the old
/// solution in the source, in the flux too, or read by a callable.
template <int dim>
void estimate(const std::string &name, const Solution<dim> &solution, Diffusion<dim> problem)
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
  make_estimator<dim>(name.rfind("old-", 0) == 0 ? "equilibrated" : name)
      ->estimate(solution, problem);
}

/// The interval or, as "apart", both bounds for both of its solutions.
template <int dim>
void estimate_goal(const std::string &name, const models::Solver<dim> &solver,
                   const Diffusion<dim> &problem, const Quantity<dim> &quantity)
{
  if (name == "goal")
  {
    GoalInterval<dim>().estimate(solver.solution(), problem, quantity, solver.dual_solution());
    return;
  }
  Diffusion<dim> dual = problem;
  dual.source = quantity.weight;
  dual.dirichlet_value = dual.neumann_value = 0.;
  for (const char *bound : {"equilibrated", "lower-bound"})
  {
    estimate<dim>(bound, solver.solution(), problem);
    estimate<dim>(bound, solver.dual_solution(), dual);
  }
}

/// Of the candidates, which take turns so that other load on the machine meets them alike.
template <int dim>
void print_times(const std::string &label, const models::Solver<dim> &solver,
                 const models::SolveReport &report, const Options &options,
                 const std::function<bool(const std::string &)> &applies,
                 const std::function<void(const std::string &)> &run)
{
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
      if (applies(name))
        time(name, [&] { run(name); });
  }

  std::printf("| %s | %.0f | %.3f | %.1f |", label.c_str(), static_cast<double>(solver.n_dofs()),
              best["peer"], (report.assemble_seconds + report.solve_seconds) / best["peer"]);
  for (const std::string &name : options.list("estimators"))
    if (best.count(name) > 0)
      std::printf(" %.2f |", best[name] / best["peer"]);
    else
      std::printf(" |");
  std::printf("\n");
  std::fflush(stdout);
}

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
  print_times(
      label + ", " + std::to_string(report.iterations) + " steps", solver, report, options,
      [](const std::string &name) { return name == "equilibrated" || name == "lower-bound"; },
      [&](const std::string &name)
      {
        if (name == "equilibrated")
          EquilibratedFlux<dim>().estimate(solver.solution(), problem);
        else
          LowerBound<dim>().estimate(solver.solution(), problem);
      });
}

template <int dim>
void print_row(const std::string &kind, const unsigned degree, const std::string &data,
               const Options &options)
{
  const std::string label = std::to_string(dim) + (kind == "simplices" ? "D P" : "D Q") +
                            std::to_string(degree) + " " + kind.substr(kind.rfind('/') + 1) +
                            (data == "sine" ? "" : ", " + data);
  const auto mesh = make_mesh<dim>(
      kind, degree, options.number("unknowns") / (data == "elasticity" ? dim : 1), MPI_COMM_SELF);
  if (data == "elasticity")
  {
    print_solid(*mesh, degree, label, options);
    return;
  }
  SineProblem<dim> problem;
  set_data(data, problem);
  const Quantity<dim> quantity = {
      data == "constant" ? ScalarField<dim>(2.)
                         : make_datum<dim>("exp(x - 2*y)", data.find('-') != std::string::npos)};
  const std::vector<std::string> names = options.list("estimators");
  models::DiffusionSolver<dim> solver(*mesh, problem, {degree},
                                      std::count(names.begin(), names.end(), "goal") > 0 ? &quantity
                                                                                         : nullptr);
  const models::SolveReport report = solver.solve([](const char *) {});

  print_times(
      label, solver, report, options,
      [&](const std::string &name)
      {
        return (degree == 1 || (name != "averaging" && name != "projection")) &&
               (name != "two-grid" || kind == "uniform");
      },
      [&](const std::string &name)
      {
        if (name == "goal" || name == "apart")
          estimate_goal(name, solver, problem, quantity);
        else
          estimate<dim>(name, solver.solution(), problem);
      });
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
          (dim == "2" ? print_row<2> : print_row<3>)(kind, std::stoi(degree), data, options);
}
