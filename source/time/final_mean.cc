#include <hypercircle/time/final_mean.h>

#include "bounds/interval/data_integrals.h"
#include "bounds/interval/whole_quantity.h"
#include "core/floating_point.h"
#include "equations/diffusion/scalar_equation.h"
#include "time/time_state.h"

namespace hypercircle
{
namespace internal
{
/// All that a FinalMean keeps from one call to the next. doc/time.md has the notation.
struct DualState
{
  std::shared_ptr<const TimeLevel> level;
  std::size_t n_calls = 0;
  double layer_size = 0.; ///< The norm of the last level where a lifting may reach.

  /// What is computed of the error of the quantity, with what that computation leaves open.
  QuantityBounds sums;
  double eta_squared = 0.;  ///< The integral of the square of eta*.
  double zeta = 0.;         ///< The integral of zeta*.
  double lift_squared = 0.; ///< The integral of |||b + w|||^2 for the solution.
  Verdict verdict;
};

namespace
{
void add(const Mesh &mesh, const double weight, const Integrals &integrals, DualState &state)
{
  state.sums.midpoint += weight * integrals.total(mesh);
  state.sums.integration += weight * mesh.sum(integrals.errors);
  state.sums.rounding += weight * integrals.rounding(mesh);
  state.verdict.fail(integrals.failure);
}

/// Adds the integral over the last step of the residual of the solution, tested with the dual
/// solution. The Gauss rule is exact up to the loads.
void add_tested_residual(const TimeState &run, const TimeLevel &begin, const TimeLevel &end,
                         const bool is_second_order, DualState &state)
{
  const HeatMesh &setting = *run.setting;
  const Mesh &mesh = setting.mesh;
  const double tau = end.time - begin.time;
  const LineRule rule = LineRule::gauss(3);
  for (std::size_t q = 0; q < rule.points.size(); ++q)
  {
    const double r = rule.points[q];
    const bool order = run.last_terms.is_second_order;
    const FEField u = reconstructed(mesh, *run.level_before, *run.level, order, r);
    const FEField z = reconstructed(mesh, begin, end, is_second_order, r);
    const Problem problem =
        run.data->at(mesh, begin.time + r * tau,
                     reconstructed_rate(mesh, *run.level_before, *run.level, order, r));
    const auto form = scalar_residual(setting.reconstruction, u, problem, &z, true);
    ColumnData &column = *form->columns[0];
    column.rules.visit([](const CellRule &, const Indices &) {});
    add(mesh, tau * rule.weights[q], form->tested(), state);
    state.verdict.fail(column.rules.failure());
    state.sums.geometry +=
        tau * rule.weights[q] * form->solution_change().of_product(mesh, form->metric_change({&z}));
  }
}

/// Adds what the time-dependent loads and the lifting of the solution leave open of that integral.
void add_open_terms(const TimeState &run, const LevelResidual &residual, const TimeLevel &begin,
                    const TimeLevel &end, const bool is_second_order, DualState &state)
{
  const double tau = end.time - begin.time;
  // The bubble is greatest in the middle of the step.
  const FEField middle = reconstructed(residual.mesh, begin, end, is_second_order, 0.5);
  const FEField bubble =
      sum_of(residual.mesh, {{1., &middle}, {-0.5, &begin.solution}, {-0.5, &end.solution}});
  const auto greatest = [&](const bool in_layer)
  {
    const auto norms = residual.norms({&begin.solution, &end.solution, &bubble}, in_layer);
    return LevelResidual::Norms{std::max(norms[0].energy, norms[1].energy) + norms[2].energy,
                                std::max(norms[0].size, norms[1].size) + norms[2].size};
  };
  if (const DualNorms loads = loads_beyond_cubics(residual, begin.time, end.time);
      loads.eta + loads.zeta > 0.)
  {
    const auto [energy, size] = greatest(false);
    state.sums.integration += 2. * tau * (loads.eta * energy + loads.zeta * size);
  }
  const StepTerms &primal = run.last_terms;
  if (primal.lifting.total() + primal.lifting_rate.total() > 0.)
  {
    const auto [energy, size] = greatest(true);
    state.sums.dirichlet +=
        tau * (primal.lifting.total() * energy + primal.lifting_rate.total() * size);
  }
  state.lift_squared += tau * std::pow(primal.bubble + primal.lifting.total(), 2);
}

/// A level as the scheme sees it that runs backwards.
TimeLevel reversed(const Mesh &mesh, TimeLevel level)
{
  level.time = -level.time;
  level.rate = sum_of(mesh, {{-1., &level.rate.value()}});
  return level;
}
} // namespace
} // namespace internal

using namespace internal;

template <int dim>
FinalMean<dim>::FinalMean(Quantity<dim> quantity) : quantity(std::move(quantity))
{
  if (!takes(this->quantity))
    refuse("At the end of a run in time, only a mean of the solution over cells or over a ball has "
           "an interval.");
}

template <int dim>
bool FinalMean<dim>::takes(const Quantity<dim> &quantity)
{
  const Region<dim> region = quantity.mean_over.value_or(Region<dim>::everywhere());
  return quantity.flux_ids.empty() && quantity.boundary_weight.constant() == 0. &&
         quantity.gradient_weight.norm() + quantity.flux_weight.norm() == 0. &&
         region.boundary_ids.empty() && (!region.point || region.radius != 0.);
}

template <int dim>
TimeEstimate<dim> FinalMean<dim>::step(const TimeBound<dim> &bound, const Solution<dim> &dual,
                                       const Solution<dim> &rate)
{
  const DefaultFloatingPoint environment;
  const TimeState &run = bound.started();
  DualState next = run.n_calls == 1 || !state ? DualState() : *state;
  if (++next.n_calls != run.n_calls || (next.level && !run.level_before))
    refuse("Call FinalMean::step() once after each call of TimeBound::start() and of "
           "TimeBound::step(), and keep the mesh.");
  const HeatMesh &setting = *run.setting;
  const Mesh &mesh = setting.mesh;
  const HeatData data = run.data->homogeneous();
  const FEField forward_rate = read_field(mesh, rate);
  const LevelResidual residual(setting, data, -run.level->time, read_field(mesh, dual),
                               sum_of(mesh, {{-1., &forward_rate}}));
  const std::string is_not_zero =
      "the dual solution or its rate does not vanish on the Dirichlet faces";
  next.verdict.fail(first_failure(
      {residual.bound.failure, residual.level->lifting.size > 0. ? is_not_zero : ""}));
  const std::shared_ptr<const TimeLevel> earlier = std::exchange(next.level, residual.level);
  const double earlier_layer_size =
      std::exchange(next.layer_size, residual.norms({&next.level->solution}, true)[0].size);

  TimeEstimate<dim> result = with_shares<dim>(mesh, next.level->squares, 0., 0.);
  if (!earlier)
    add(mesh, 1.,
        integrate_data(mesh,
                       run.data->capacity * datum_of(mesh, next.level->solution) *
                           (at_time(run.data->initial_value, run.level->time) +
                            -1. * datum_of(mesh, run.level->solution)),
                       Datum::number("", 0.)),
        next);
  else
  {
    const double tau = earlier->time - next.level->time;
    next.verdict.fail(check_rate(mesh, *next.level, tau));
    if (run.n_calls == 2)
      next.verdict.fail(check_rate(mesh, *earlier, tau));
    const auto squares = [&](const StepTerms &terms)
    { return tau * std::pow(terms.eta.total() + terms.bubble, 2); };
    const auto gain = [&](const StepTerms &terms)
    { return squared_gain(std::sqrt(next.eta_squared), squares(terms), tau * terms.zeta.total()); };
    const std::vector<StepTerms> both = step_terms(data, residual, *next.level, *earlier);
    const StepTerms &terms = gain(both.at(1)) < gain(both[0]) ? both[1] : both[0];
    if (terms.lifting_rate.total() > 0.)
      next.verdict.fail(is_not_zero);
    const double of_space = tau * terms.eta.space * terms.eta.space;
    result = with_shares<dim>(mesh, terms.squares, std::sqrt(of_space),
                              std::sqrt(std::max(0., gain(terms) - of_space)));
    next.eta_squared += squares(terms);
    next.zeta += tau * terms.zeta.total();

    const TimeLevel begin = reversed(mesh, *earlier);
    const TimeLevel end = reversed(mesh, *next.level);
    add_tested_residual(run, begin, end, terms.is_second_order, next);
    add_open_terms(run, residual, begin, end, terms.is_second_order, next);
    if (run.n_calls == 2)
      next.sums.dirichlet += run.level_before->lifting.size * earlier_layer_size;
  }
  result.value = std::sqrt(next.eta_squared) + next.zeta;
  result = next.verdict.given_to(std::move(result));
  state = std::make_shared<const DualState>(std::move(next));
  return result;
}

template <int dim>
Estimate<dim> FinalMean<dim>::estimate(const TimeBound<dim> &bound) const
{
  const DefaultFloatingPoint environment;
  const TimeState &run = bound.started();
  if (!state || state->n_calls != run.n_calls || !run.level_before)
    refuse("An interval needs a step, and a call of FinalMean::step() after the last one.");
  const HeatMesh &setting = *run.setting;
  const Mesh &mesh = setting.mesh;
  const Densities densities = quantity.mean_over
                                  ? densities_of(mesh, PlainRegion(*quantity.mean_over, false))
                                  : Densities();
  const Datum weight = extract_datum("weight", quantity.weight) * densities.in_cells;

  DualState whole = *state;
  add(mesh, 1.,
      integrate_data(mesh, weight * datum_of(mesh, run.level->solution), Datum::number("", 0.)),
      whole);
  const std::vector<double> squares =
      setting.distances_squared(join_data(Operation::divide, weight, run.data->capacity),
                                whole.level->solution, whole.verdict.reason);
  const double at_end = std::sqrt(mesh.sum(squares));
  const double eta = std::sqrt(whole.eta_squared);
  QuantityBounds &sums = whole.sums;
  sums.product =
      run.bound * (std::hypot(at_end, eta) + whole.zeta) + std::sqrt(whole.lift_squared) * eta;
  sums.dirichlet += run.level->lifting.size * (whole.layer_size + at_end);
  sums.shares = sums.geometry_shares = std::vector<double>(mesh.n_owned);

  const ScaledRows rows(mesh,
                        [&](const Scales &) {
                          return std::vector{Row{run.level->solution, run.data->problem}};
                        });
  const QuantityBounds found =
      whole_quantity(mesh, rows, QuantityWeights(1, dim), densities, 1., std::move(sums));
  Verdict verdict = with_samples_of(weight, run.verdict);
  verdict.fail(first_failure({whole.verdict.reason, found.failure}));
  verdict.too_coarse = verdict.too_coarse || found.is_too_coarse;

  Estimate<dim> result = verdict.given_to(make_estimate<dim>(mesh, squares));
  result.kind = Kind::interval;
  result.value = found.radius();
  result.interval = {found.midpoint - result.value, found.midpoint + result.value};
  AssertThrow(std::isfinite(result.interval->high - result.interval->low),
              Error("The interval does not fit a double."));
  result.terms = {{"product", found.product},
                  {"dirichlet", found.dirichlet},
                  {"integration", found.integration},
                  {"geometry", found.geometry},
                  {"rounding", found.rounding}};
  return result;
}

template class FinalMean<2>;
template class FinalMean<3>;
} // namespace hypercircle
