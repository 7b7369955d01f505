#include "driver/models/heat/heat_model.h"

#include "driver/limits.h"
#include "driver/models/heat/heat_solver.h"
#include "driver/output/field_output.h"
#include "driver/parameters/estimators.h"
#include "driver/text.h"

#include <deal.II/base/data_out_base.h>

namespace hypercircle::driver
{
namespace
{
/// The mesh or the steps wait while their share is below this times that of the other.
constexpr double least_share = 0.2;

bool uses_time(const FormulaEntry &formula)
{
  return formula.expression->uses(internal::variable::time);
}

template <int dim>
ScalarField<dim> at_time(const FormulaEntry &formula, const double time)
{
  if (const std::optional<double> number = formula.constant())
    return *number;
  return [formula, time](const Location<dim> &x)
  {
    FormulaEntry::Variables variables = internal::variables_at<dim>(x);
    variables[internal::variable::time] = time;
    const double value = formula(variables);
    if (!std::isfinite(value))
      formula.refuse_at(variables, "at the time " + format("%g", time) + " is not finite");
    return value;
  };
}

template <int dim>
models::TimedProblem<dim> read_problem(ProblemInput<dim> &input, const Diffusion<dim> &stationary)
{
  using Domain = FormulaEntry::Domain;
  models::TimedProblem<dim> problem{{stationary,
                                     input.field("Capacity", Domain::volume, Range::positive),
                                     input.field("Initial value", Domain::volume, Range::finite)},
                                    {}};
  for (const auto &[entry, domain] : {std::pair("Coefficient", Domain::volume),
                                      {"Reaction", Domain::volume},
                                      {"Capacity", Domain::volume},
                                      {"Initial value", Domain::volume},
                                      {"Robin coefficient", Domain::boundary}})
    for (const FormulaEntry &formula : input.formulas(entry, domain))
      if (uses_time(formula))
        input.refuse_entry(entry, "only the sources and the boundary values may use t.");
  if (!stationary.convection.is_zero())
    input.refuse_entry("Convection", "a run in time takes none.");
  if (stationary.mean_gradient.norm() > 0.)
    input.refuse_entry("Mean gradient", "a run in time takes none.");

  const FormulaEntry source = input.formulas("Source", Domain::volume)[0];
  const FormulaEntry flux = input.formulas("Neumann value", Domain::boundary)[0];
  const FormulaEntry value = input.formulas("Dirichlet value", Domain::boundary)[0];
  problem.loads_vary = uses_time(source) || uses_time(flux);
  problem.values_vary = uses_time(value);
  problem.at = [=](const double time)
  {
    Diffusion<dim> data = stationary;
    data.source = at_time<dim>(source, time);
    data.neumann_value = at_time<dim>(flux, time);
    data.dirichlet_value = at_time<dim>(value, time);
    return data;
  };
  return problem;
}

models::Scheme read_scheme(const Settings &settings)
{
  const std::string &name = settings.text("Time/Scheme");
  return name == "euler"  ? models::Scheme::euler
         : name == "bdf2" ? models::Scheme::bdf2
                          : models::Scheme::crank_nicolson;
}

std::string as_bytes(const std::vector<double> &numbers)
{
  return {reinterpret_cast<const char *>(numbers.data()), numbers.size() * sizeof(double)};
}

std::vector<double> as_numbers(const std::string &bytes)
{
  std::vector<double> numbers(bytes.size() / sizeof(double));
  std::copy_n(bytes.data(), numbers.size() * sizeof(double),
              reinterpret_cast<char *>(numbers.data()));
  return numbers;
}

template <int dim>
class HeatModel : public Model<dim>
{
  using Solver = models::HeatSolver<dim>;
  using typename Model<dim>::StepChoice;

public:
  HeatModel(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh, const Diffusion<dim> &problem,
            std::vector<models::NamedQuantity<Quantity<dim>>> quantities)
      : Model<dim>(input.settings, mesh), job{read_problem(input, problem),
                                              read_scheme(settings),
                                              {settings.number("Time/End"),
                                               settings.whole_number("Time/Steps")},
                                              std::move(quantities)},
        earlier_values(job.quantities.size(), NAN)
  {
    for (const auto &[entry, only] : {std::pair("Discretization/Element", "lagrange"),
                                      {"Estimation/Estimators", "equilibrated"},
                                      {"Adaptivity/Refinement", "h"}})
      if (settings.text(entry) != only)
        settings.refuse(entry, "a run in time takes " + quote(only) + " alone.");
  }

  std::unique_ptr<models::Solver<dim>> make_solver(dealii::Triangulation<dim> &mesh) const override
  {
    return std::make_unique<Solver>(mesh, job, this->discretization);
  }

  models::Measures measure(const models::Solver<dim> &solver,
                           const models::ExactSolution<dim> & /*known*/) const override
  {
    return models::measure<dim>(solver.solution(), job.problem.whole, {});
  }

  AnyProblem<dim> problem_for(const Estimator<dim> & /*estimator*/,
                              const models::Solver<dim> & /*solver*/,
                              std::size_t /*k*/) const override
  {
    return static_cast<const Diffusion<dim> &>(job.problem.whole);
  }

  Estimate<dim> estimate(const Estimator<dim> &estimator, const models::Solver<dim> &solver,
                         const std::size_t k) const override
  {
    const auto &own = static_cast<const Solver &>(solver);
    return estimator.encloses_quantity() ? enclose(own, k) : with_indicators(own.error);
  }

  StepChoice choose_steps(const models::Solver<dim> &given) override
  {
    const auto &solver = static_cast<const Solver &>(given);
    if (4. * solver.stored_values() > limits::stored_values ||
        2 * job.levels.n_steps() > limits::time_steps)
      return {false, "the limit for the stored steps was reached"};

    const std::vector<Settings::Block> &blocks = settings.blocks("Quantities");
    models::Shares shares;
    bool needs_both = false;
    for (std::size_t k = 0; k < blocks.size(); ++k)
    {
      const Estimate<dim> own = enclose(solver, k);
      const double tolerance = blocks[k].number("Tolerance");
      if (tolerance > 0. && (own.value >= tolerance || own.too_coarse))
      {
        shares.add_relative(solver.quantities[k].shares);
        // The change from the last cycle shows only the errors that this cycle has lowered.
        needs_both = needs_both || !FinalMean<dim>::takes(job.quantities[k].quantity);
      }
      earlier_values[k] = own.interval.value().midpoint();
    }
    const double tolerance = settings.number("Adaptivity/Tolerance");
    if (shares.steps.empty() || (tolerance > 0. && solver.error.estimate.value >= tolerance))
      shares.add_relative(solver.error.shares);

    const bool has_refined = (needs_both || shares.of_time() > least_share * shares.of_space) &&
                             job.levels.refine({shares.steps.begin() + 1, shares.steps.end()}, 0.9);
    return {!has_refined || needs_both || shares.of_space > least_share * shares.of_time() ||
            solver.error.estimate.too_coarse};
  }

  CheckpointFile::Fields store() const override
  {
    return {{"time levels", as_bytes(job.levels.stored())},
            {"earlier values", as_bytes(earlier_values)}};
  }

  void restore(const CheckpointFile &file) override
  {
    earlier_values = as_numbers(file.field("earlier values"));
    if (!job.levels.restore(as_numbers(file.field("time levels"))) ||
        earlier_values.size() != job.quantities.size())
      file.refuse_as_damaged();
  }

  void write_series(const Path &directory, const models::Solver<dim> &solver,
                    const Groups &groups) const override
  {
    std::vector<std::pair<double, std::string>> series;
    static_cast<const Solver &>(solver).for_each_frame(
        [&](const double time)
        {
          series.emplace_back(time, "solution-time-" + format("%03.0f", series.size()) + ".vtu");
          write_fields<dim>(directory / series.back().second, solver, {}, groups, {}, {});
        });
    on_first_rank(MPI_COMM_WORLD,
                  [&]
                  {
                    std::ostringstream content;
                    dealii::DataOutBase::write_pvd_record(content, series);
                    write_file(directory / "time.pvd", content.str());
                  });
  }

  std::size_t n_time_steps() const override { return job.levels.n_steps(); }

private:
  using Model<dim>::settings;

  /// The norm of the indicators is the share of the mesh in the value.
  static Estimate<dim> with_indicators(const typename Solver::Result &result)
  {
    Estimate<dim> estimate = result.estimate;
    models::Shares relative;
    relative.add_relative(result.shares);
    estimate.indicators = relative.cells;
    for (double &indicator : estimate.indicators)
      indicator = estimate.value * std::sqrt(indicator);
    return estimate;
  }

  /// An interval without a proof is widened by the change from the cycle before.
  Estimate<dim> enclose(const Solver &solver, const std::size_t k) const
  {
    if (FinalMean<dim>::takes(job.quantities[k].quantity))
      return with_indicators(solver.quantities[k]);
    typename Solver::Result result = solver.quantities[k];
    Estimate<dim> &estimate = result.estimate;
    const double middle = estimate.interval.value().midpoint();
    estimate.too_coarse = std::isnan(earlier_values[k]);
    estimate.value += std::abs(middle - (estimate.too_coarse ? 0. : earlier_values[k]));
    estimate.interval = {middle - estimate.value, middle + estimate.value};
    return with_indicators(result);
  }

  models::HeatJob<dim> job;
  std::vector<double> earlier_values; ///< Of the quantities, in the cycle before.
};
} // namespace

void declare_heat(dealii::ParameterHandler &p)
{
  namespace Patterns = dealii::Patterns;
  p.enter_subsection("Problem");
  p.declare_entry("Capacity", "1", Patterns::Anything(),
                  "With Time/End: the formula for the heat capacity of a unit of volume.");
  p.declare_entry("Initial value", "0", Patterns::Anything(),
                  "With Time/End: the formula for u at the time 0.");
  p.leave_subsection();
  p.enter_subsection("Time");
  p.declare_entry("End", "0", Patterns::Double(0., 1e100),
                  "Above 0, the diffusion is transient: Capacity du/dt - div(a grad u) + c u = f "
                  "from the time 0 to this one. Sources and boundary values may then use t.");
  p.declare_entry("Steps", "10", Patterns::Integer(1, limits::time_steps),
                  "The number of equal steps at the start. Refinement adds more.");
  p.declare_entry("Scheme", "bdf2", Patterns::Selection("bdf2|euler|crank-nicolson"),
                  "The first step is always one of backward Euler.");
  p.leave_subsection();
}

template <int dim>
std::unique_ptr<Model<dim>>
make_heat_model(ProblemInput<dim> &input, const CoarseMesh<dim> &mesh,
                const Diffusion<dim> &problem,
                std::vector<models::NamedQuantity<Quantity<dim>>> quantities)
{
  return std::make_unique<HeatModel<dim>>(input, mesh, problem, std::move(quantities));
}

template std::unique_ptr<Model<2>> make_heat_model(ProblemInput<2> &, const CoarseMesh<2> &,
                                                   const Diffusion<2> &,
                                                   std::vector<models::NamedQuantity<Quantity<2>>>);
template std::unique_ptr<Model<3>> make_heat_model(ProblemInput<3> &, const CoarseMesh<3> &,
                                                   const Diffusion<3> &,
                                                   std::vector<models::NamedQuantity<Quantity<3>>>);
} // namespace hypercircle::driver
