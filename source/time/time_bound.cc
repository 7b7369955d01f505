#include "time/time_state.h"

#include "core/floating_point.h"
#include "time/friedrichs.h"

#include <hypercircle/equilibration/equilibrated_flux.h>

namespace hypercircle
{
using namespace internal;

namespace
{
/// The arguments of a call as records. Collective.
template <int dim>
struct HeatCall
{
  HeatCall(const HeatProblem<dim> &problem, const Solution<dim> &given, SetupCache &cache)
      : view(given, cache), equation(static_cast<const Diffusion<dim> &>(problem)),
        call(EquilibratedFlux<dim>(), view, equation, Kind::upper_bound)
  {
    if (call.elements.family != ElementFamily::lagrange || call.elements.has_fe_nothing)
      refuse("The bound in time takes continuous Lagrange elements, without FE_Nothing.");
    data = std::make_shared<const HeatData>(*call.mesh, problem);
  }

  /// Returns the state with this mesh and this solution, which has no rate yet.
  TimeState restarted(TimeState state, const double time) const
  {
    state.data = data;
    if (!state.setting || state.setting->records != call.mesh)
    {
      state.setting = std::make_shared<const HeatMesh>(call.mesh, *data);
      state.lineages = std::make_shared<const std::vector<Lineage>>(
          lineages_of(view.dof_handler.get_triangulation(), *call.mesh));
    }
    state.mass_solver = nullptr;
    state.level = std::make_shared<const TimeLevel>(
        TimeLevel{time, extract_field(call.elements, *call.mesh)});
    state.level_before = nullptr;
    state.verdict.too_coarse = state.verdict.too_coarse || !call.mesh->shape.failure.empty();
    for (const std::string &text :
         {check_geometry(*call.mesh), check_continuity(*call.mesh, state.level->solution, {}),
          state.setting->failure, data->failure(), data->change_since(*state.first_data)})
      state.verdict.fail(text);
    return state;
  }

  const Solution<dim> view;
  const AnyProblem<dim> equation;
  const Call<dim> call;
  std::shared_ptr<const HeatData> data;
};

/// The quotient of BDF2 if two earlier levels are known, and otherwise that of Euler.
FEField difference_quotient(const TimeState &state, const double time, const FEField &solution,
                            const bool of_first_order)
{
  const Mesh &mesh = state.setting->mesh;
  const TimeLevel &last = *state.level;
  const double tau = time - last.time;
  const FEField change = sum_of(mesh, {{1., &solution}, {-1., &last.solution}});
  if (of_first_order || !state.level_before)
    return sum_of(mesh, {{1. / tau, &change}});
  const double ratio = tau / (last.time - state.level_before->time);
  const FEField earlier =
      sum_of(mesh, {{1., &last.solution}, {-1., &state.level_before->solution}});
  return sum_of(mesh, {{(1. + 2. * ratio) / (1. + ratio) / tau, &change},
                       {-ratio * ratio / (1. + ratio) / tau, &earlier}});
}

/// What a step adds to the square of the bound.
struct StepGain
{
  /// With a @p friedrichs constant that is not zero, zeta joins eta.
  StepGain(const double bound, const double tau, const StepTerms &terms, const double friedrichs)
  {
    const auto gain = [&](const double eta, const double lifting, const double zeta)
    {
      const double squares = std::pow(eta + friedrichs * zeta, 2) + lifting * lifting;
      return squared_gain(bound, tau * squares, friedrichs > 0. ? 0. : tau * zeta);
    };
    of_space =
        gain(terms.eta.space, terms.lifting.space, terms.zeta.space + terms.lifting_rate.space);
    total = gain(terms.eta.total(), terms.bubble + terms.lifting.total(),
                 terms.zeta.total() + terms.lifting_rate.total());
  }

  double of_space, total;
};

template <int dim>
TimeEstimate<dim> conclude(const TimeState &state, TimeEstimate<dim> result)
{
  result.value = state.bound + state.level->lifting.size;
  AssertThrow(std::isfinite(result.value + result.time_share),
              Error("The bound is not finite. Scale the data so that their squares fit a double."));
  for (const auto &[name, square] : state.squared_terms)
    result.terms[name] = std::sqrt(square);
  if (result.space_share > result.time_share)
    result.warning = state.verdict.warning;
  return state.verdict.given_to(std::move(result));
}
} // namespace

template <int dim>
TimeBound<dim>::TimeBound(const HeatProblem<dim> &problem, const TimeScheme scheme)
    : problem(std::make_shared<const HeatProblem<dim>>(problem)), scheme(scheme)
{
}

template <int dim>
const TimeState &TimeBound<dim>::started() const
{
  if (!state)
    refuse("Call TimeBound::start() with the initial value first.");
  return *state;
}

template <int dim>
TimeEstimate<dim> TimeBound<dim>::start(const double time, const Solution<dim> &solution)
{
  const DefaultFloatingPoint environment;
  if (!std::isfinite(time))
    refuse("The time of the start must be finite.");
  TimeState next;
  next.cache = std::make_shared<SetupCache>();
  const HeatCall<dim> input(*problem, solution, *next.cache);
  next.first_data = input.data;
  next = input.restarted(std::move(next), time);

  const Mesh &mesh = next.setting->mesh;
  const Datum initial_value = at_time(input.data->initial_value, time);
  next.verdict =
      with_samples_of(input.data->capacity, with_samples_of(initial_value, next.verdict));
  if (mesh.shape.is_sampled)
    next.verdict.assume("the guarantee rests on samples of the manifolds");
  const std::vector<double> squares =
      next.setting->distances_squared(initial_value, next.level->solution, next.verdict.reason);
  next.bound = std::sqrt(next.squared_terms["initial"] = mesh.sum(squares));
  TimeEstimate<dim> result = conclude(next, with_shares<dim>(mesh, squares, next.bound, 0.));
  state = std::make_shared<const TimeState>(std::move(next));
  return result;
}

template <int dim>
TimeEstimate<dim> TimeBound<dim>::transfer(const Solution<dim> &solution)
{
  const DefaultFloatingPoint environment;
  const TimeState &last = started();
  const HeatCall<dim> input(*problem, solution, *last.cache);
  TimeState next = input.restarted(last, last.level->time);
  const Mesh &mesh = next.setting->mesh;
  const FieldChange change({last.setting->mesh, *last.lineages, last.level->solution},
                           {mesh, *next.lineages, next.level->solution});
  next.verdict.fail(change.failure);

  std::vector<double> squares(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    squares[k] = next.setting->mass(k) * change.sizes[k] * change.sizes[k];
  const double jump = std::sqrt(mesh.sum(squares)) + last.level->lifting.size;
  const double gain = squared_gain(last.bound, 0., jump);
  next.squared_terms["transfer"] += gain;
  next.bound += jump;
  ++next.n_calls;
  TimeEstimate<dim> result = conclude(next, with_shares<dim>(mesh, squares, std::sqrt(gain), 0.));
  state = std::make_shared<const TimeState>(std::move(next));
  return result;
}

template <int dim>
TimeEstimate<dim> TimeBound<dim>::step(const double time, const Solution<dim> &solution)
{
  return advance(time, solution, nullptr);
}

template <int dim>
TimeEstimate<dim> TimeBound<dim>::step(const double time, const Solution<dim> &solution,
                                       const Solution<dim> &rate)
{
  return advance(time, solution, &rate);
}

template <int dim>
TimeEstimate<dim> TimeBound<dim>::advance(const double time, const Solution<dim> &solution,
                                          const Solution<dim> *given_rate)
{
  const DefaultFloatingPoint environment;
  TimeState next = started();
  const double tau = time - next.level->time;
  if (!(tau > 0. && std::isfinite(tau)))
    refuse("A step must end at a finite time that is later than the last one.");
  const HeatCall<dim> input(*problem, solution, *next.cache);
  if (input.call.mesh != next.setting->records)
    refuse("The mesh has changed since the last step. Call TimeBound::transfer() with the solution "
           "from which the step starts.");
  const HeatMesh &setting = *next.setting;
  const Mesh &mesh = setting.mesh;
  const HeatData &data = *(next.data = input.data);
  next.verdict.fail(data.change_since(*next.first_data));

  FEField field = extract_field(input.call.elements, mesh);
  const auto solved_rate = [&](const double at, const FEField &of, FEField guess)
  {
    if (!next.mass_solver)
      next.mass_solver = std::make_shared<const MassSolver>(input.call.elements, setting, data, of);
    return next.mass_solver->rate(data, at, of, std::move(guess));
  };
  const bool is_euler = scheme == TimeScheme::backward_euler;
  FEField rate = given_rate != nullptr ? read_field(mesh, *given_rate)
                                       : difference_quotient(next, time, field, is_euler);
  if (given_rate == nullptr && !is_euler && (scheme == TimeScheme::any || !next.level_before))
    rate = solved_rate(time, field, std::move(rate));

  // The first level on a mesh gets its terms now, when its rate on the Dirichlet faces can be told.
  // Data that are sampled no longer have the values of its time.
  const bool is_first = !next.level_before;
  std::shared_ptr<const TimeLevel> begin = next.level;
  if (is_first && !is_euler && data.failure().empty())
  {
    const LevelResidual first(
        setting, data, begin->time, begin->solution,
        solved_rate(begin->time, begin->solution, difference_quotient(next, time, field, true)));
    next.verdict.template add<dim>(input.call.equation, first);
    begin = first.level;
  }
  const LevelResidual residual(setting, data, time, std::move(field), std::move(rate));
  next.verdict.template add<dim>(input.call.equation, residual);
  if (given_rate != nullptr)
    next.verdict.fail(check_rate(mesh, *residual.level, tau));
  if (is_first && !begin->rate && data.failure().empty())
  {
    TimeLevel lifted = *begin;
    lifted.lifting =
        residual.lift(at_time(data.problem.dirichlet_value, begin->time), begin->solution);
    next.verdict.fail(lifted.lifting.failure);
    begin = std::make_shared<const TimeLevel>(std::move(lifted));
  }
  const double of_lifting = squared_gain(next.bound, 0., is_first ? begin->lifting.size : 0.);
  next.bound += is_first ? begin->lifting.size : 0.;

  std::optional<StepGain> least;
  if (!next.friedrichs_constant)
    next.friedrichs_constant = find_friedrichs_constant(residual);
  for (const StepTerms &terms : step_terms(data, residual, *begin, *residual.level))
    for (const double constant : {0., next.friedrichs_constant.value()})
      if (const StepGain gain(next.bound, tau, terms, constant);
          !least || (constant < infinity && gain.total < least->total))
      {
        least = gain;
        next.last_terms = terms;
      }
  next.verdict.fail(next.last_terms.failure);
  const double of_space = of_lifting + least.value().of_space;
  const double of_time = std::max(0., least.value().total - least.value().of_space);
  next.squared_terms["space"] += of_space;
  next.squared_terms["time"] += of_time;
  next.bound = std::sqrt(next.bound * next.bound + least.value().total);
  next.level_before = begin;
  next.level = residual.level;
  ++next.n_calls;

  TimeEstimate<dim> result =
      conclude(next, with_shares<dim>(mesh, next.last_terms.squares, std::sqrt(of_space),
                                      std::sqrt(of_time)));
  state = std::make_shared<const TimeState>(std::move(next));
  return result;
}

template class TimeBound<2>;
template class TimeBound<3>;
} // namespace hypercircle
