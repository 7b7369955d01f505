#include "integration/rules/cell_rules.h"

#include "integration/rules/cell_examination.h"
#include "integration/rules/data_checks.h"

#include <mutex>

namespace hypercircle::internal
{
namespace
{
Problem without_source(Problem problem)
{
  problem.source = Datum::number(problem.source.name, 0.);
  return problem;
}
} // namespace

CellRules::CellRules(const Mesh &mesh, const FEField &solution, Problem given,
                     const unsigned extra_points, Degrees degrees, const RuleDemands &demands)
    : mesh(mesh), solution(solution),
      problem(demands.includes_load ? std::move(given) : without_source(std::move(given))),
      in_flux(problem.in_flux ? *problem.in_flux : solution),
      in_reaction(problem.in_reaction ? *problem.in_reaction : solution),
      degrees(degrees.empty() ? mesh.cell_degrees() : std::move(degrees)),
      extra_points(extra_points), demands(demands), n_all_cells(mesh.ranks.sum(1. * mesh.n_owned)),
      metric(
          mesh, [this](const unsigned cell) { return metric_aim(cell); }, is_for_bound()),
      has_errors(!problem.has_constant_volume_data() ||
                 (is_for_bound() && (mesh.geometry_degree > 1 || !problem.reaction.is_zero()) &&
                  mesh.ranks.any(!std::all_of(mesh.cells.begin(), mesh.cells.end(),
                                              std::mem_fn(&Cell::affine))))),
      n_points(mesh.n_owned), inverse_points(mesh.n_owned), data(has_errors ? mesh.n_owned + 1 : 1),
      hard_cells(has_errors ? mesh.n_owned : 0)
{
  const bool is_sampled = (!problem.constant_coefficient && problem.coefficient.is_sampled()) ||
                          problem.reaction.is_sampled() || problem.source.is_sampled();
  if (is_for_bound() && !problem.own_flux &&
      !(problem.convection.empty() && problem.given_flux.empty()))
    transport_and_flux.emplace(mesh, problem, in_flux, this->degrees, extra_points - 1);
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        for (const unsigned cell : cells)
        {
          // A rule has one spare degree anyway, unless a varying coefficient takes that.
          if (!mesh.cells[cell].affine)
            inverse_points[cell] = (metric.spare_degree(cell, metric_aim(cell)) +
                                    (problem.constant_coefficient || !is_for_bound() ? 0 : 1)) /
                                   2;
          const unsigned least =
              numerator_points(cell) + (is_deferred(cell) ? 0 : inverse_points[cell]);
          n_points[cell] = is_sampled ? first_sampled_rule(mesh, cell, least) : least;
        }
      });
  if (is_for_bound() && mesh.ranks.any(metric.has_degenerate_cell))
    reason =
        "the Jacobian of a cell vanishes or changes sign, so the integrals over it have no bound";
}

unsigned CellRules::numerator_points(const unsigned cell) const
{
  const unsigned least = degrees[cell] + extra_points;
  if (mesh.cells[cell].affine || !is_for_bound())
    return least;
  const unsigned geometry_degree = mesh.geometry_degree_of(cell);
  return std::max(
      (demands.holds_higher_degree ? least : degrees[cell] + 1) + gradient_degree_gain(mesh, cell),
      least + (problem.given_flux.empty() ? geometry_degree - 1
                                          : mesh.kind.determinant_degree(geometry_degree)));
}

MetricErrors::Aim CellRules::metric_aim(const unsigned cell) const
{
  const unsigned most_points = mesh.dim() == 2 ? most_rule_points : 20;
  MetricErrors::Aim aim = {
      mesh.dim() == 2 ? 1e-3 : 3e-2,
      2 * (std::max(most_points, numerator_points(cell)) - numerator_points(cell))};
  if (!is_for_bound())
    return {demands.metric_error, 30};
  if (!demands.resolves_residual)
    return aim;

  // A residual is the small difference of its terms. A uniform mesh would leave about this relative
  // error, and a quantity its square.
  const double expected =
      std::pow(0.25 * std::pow(n_all_cells, -1. / mesh.dim()), mesh.cells[cell].degree);
  const ShapeRemainder *remainder = mesh.shape.remainder(cell);
  aim.error =
      std::min(aim.error, std::max({1e-3 * expected * (demands.test != nullptr ? expected : 1.),
                                    1e-13, position_error(mesh, cell),
                                    remainder == nullptr ? 0. : remainder->distortion}));
  return aim;
}

bool CellRules::is_deferred(const unsigned cell) const
{
  return defers_determinants() && mesh.geometry_degree_of(cell) == 1;
}

bool CellRules::defers_determinants() const
{
  // A multilinear det J is part of the enclosures, so the load does not need those points.
  using Points = RuleDemands::MetricPoints;
  return (mesh.geometry_degree == 1 || mesh.shape.has_straight_cells) &&
         problem.reaction.is_zero() &&
         (demands.metric_points == Points::after_first_visit ||
          (demands.metric_points == Points::after_first_visit_if_constant &&
           problem.constant_coefficient && !transport_and_flux));
}

CellRules::~CellRules() = default;

DataOnCell CellRules::with_transport_and_flux(const unsigned cell,
                                              const double least_coefficient) const
{
  DataOnCell result = (*this)[cell];
  if (transport_and_flux)
    transport_and_flux->add_errors(cell, least_coefficient, result);
  return result;
}

void CellRules::flux(CellValues &values, Lanes *out) const
{
  if (problem.own_flux)
    problem.own_flux(values, out);
  else
    values.flux(in_flux, out);
  if (transport_and_flux)
    transport_and_flux->add_flux(values, out);
}

void CellRules::load(CellValues &values, Lanes *out) const
{
  values.load(in_reaction, out);
  if (transport_and_flux)
    transport_and_flux->add_load(values, out);
}

CellRule CellRules::rule(const unsigned cell) const
{
  return {degrees[cell], n_points[cell], has_errors ? data.data() : nullptr};
}

void CellRules::resolve_determinants()
{
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
  {
    if (inverse_points[cell] == 0 || !is_deferred(cell) ||
        (*this)[cell].is_projected[coefficient_datum])
      continue;
    if (problem.constant_coefficient)
      n_points[cell] =
          std::max<unsigned>(n_points[cell], numerator_points(cell) + inverse_points[cell]);
    else
    {
      n_points[cell] += inverse_points[cell];
      data[cell].values[coefficient_datum] = nullptr;
    }
  }
}

double CellRules::metric_error(const unsigned cell, const unsigned n) const
{
  const DataOnCell &known = (*this)[cell];
  if (mesh.cells[cell].affine || known.is_projected[coefficient_datum] || !is_for_bound())
    return 0.;
  const bool is_constant = problem.constant_coefficient || known.coefficient_width == 0.;
  return metric.error(cell, is_constant ? 2 * (n - numerator_points(cell)) + 1
                                        : 2 * inverse_points[cell]);
}

void CellRules::check_data()
{
  Indices near_zero;
  for (unsigned cell = 0; cell < mesh.n_owned && !problem.reaction.constant; ++cell)
    if (data[cell].least_reaction == 0.)
      near_zero.push_back(cell);
  for (const std::string &doubt :
       {problem.reaction.constant ? "" : check_not_negative(mesh, problem.reaction, near_zero),
        problem.constant_coefficient ? "" : check_symmetry(mesh, problem.coefficient)})
    if (reason.empty())
      reason = doubt;
}

void CellRules::choose_and_visit(const RuleWork &work)
{
  const auto rule_of = [&](const unsigned cell) { return rule(cell); };
  std::mutex mutex;
  std::vector<double> sums(n_volume_data + 1);
  sums.back() = mesh.n_owned;
  // The bounds come back for a. A tensor would take too much memory.
  const auto keeps = [&](const VolumeDatum i)
  { return i == coefficient_datum ? is_for_bound() && !problem.coefficient.tensor : keeps_load; };
  const auto work_and_forget_samples = [&](const CellRule &common, const Indices &cells)
  {
    if (!cells.empty())
      work(common, cells);
    for (const unsigned cell : cells)
      for (const VolumeDatum i : volume_data)
        if (!data[cell].is_projected[i] && !keeps(i))
          data[cell].values[i] = nullptr;
  };
  for_each_rule(mesh, index_range(0, mesh.n_owned), rule_of,
                [&](const CellRule &common, const Indices &cells)
                {
                  if (mesh.cells[cells[0]].is_straight && problem.has_constant_volume_data() &&
                      problem.reaction.is_zero())
                  {
                    work(common, cells); // The least rule is exact.
                    return;
                  }
                  Examination examination(*this, common, cells);
                  work_and_forget_samples(common, examination.try_rule(common.n_points, cells));
                  const std::lock_guard<std::mutex> lock(mutex);
                  for (const VolumeDatum i : volume_data)
                  {
                    sums[i] += examination.sizes[i];
                    if (keeps(i))
                      kept_samples.push_back(std::move(examination.kept[i]));
                  }
                });

  Indices cells;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    if (hard_cells[cell])
      cells.push_back(cell);
  sums.push_back(static_cast<double>(cells.size()));
  sums = mesh.ranks.sum(sums);
  if (sums.back() == 0.)
    return;
  // The exponent alone does not depend on the order of the sums.
  for (const VolumeDatum i : {reaction_datum, source_datum})
    negligible[i] = 1e-13 * std::exp2(std::floor(std::log2(0.9 * sums[i] / sums[n_volume_data])));

  // These rules only set the size of the chunks.
  const auto small_chunks = [&](const unsigned cell) { return CellRule{degrees[cell], 16}; };
  for_each_rule(mesh, cells, small_chunks,
                [&](const CellRule &common, const Indices &some)
                { Examination(*this, common, some).examine(some); });
  project(cells);
  for_each_rule(mesh, cells, rule_of, work_and_forget_samples);
}

void CellRules::project(const Indices &cells)
{
  Indices rough;
  std::copy_if(cells.begin(), cells.end(), std::back_inserter(rough),
               [&](const unsigned cell) { return !hard_cells[cell]->pieces.empty(); });
  const std::size_t n_bounded =
      std::count_if(rough.begin(), rough.end(),
                    [&](const unsigned cell) { return hard_cells[cell]->is_bounded(); });
  const SplitBudget budget(mesh, n_bounded, rough.size() - n_bounded, demands.splitting_effort);
  const auto few_batches = [&](const unsigned cell) {
    return CellRule{degrees[cell], mesh.dim() == 2 ? 40U : 13U};
  };
  for_each_rule(mesh, rough, few_batches,
                [&](const CellRule &common, const Indices &some)
                { Examination(*this, common, some).examine(some, &budget); });
  for (const unsigned cell : rough)
    if (reason.empty())
      reason = hard_cells[cell]->failure;
  reason = mesh.ranks.first_nonempty(reason);
}

void CellRules::visit(const RuleWork &work)
{
  const bool is_first = !std::exchange(is_chosen, true);
  if (is_first && has_errors)
  {
    choose_and_visit(work);
    if (is_for_bound())
      check_data();
  }
  else
    revisit(work);
  if (is_first && defers_determinants())
    resolve_determinants();
}

void CellRules::revisit(const Indices &cells, const RuleWork &work) const
{
  Assert(is_chosen, dealii::ExcMessage("The first visit() must have chosen the rules."));
  for_each_rule(
      mesh, cells, [&](const unsigned cell) { return rule(cell); }, work);
}

void CellRules::revisit_for_norms(const RuleWork &work) const
{
  Assert(is_chosen && problem.constant_coefficient, dealii::ExcInternalError());
  const auto rule_of = [&](const unsigned cell)
  {
    unsigned n = numerator_points(cell);
    while (n < n_points[cell] && metric_error(cell, n) > (mesh.dim() == 2 ? 1e-3 : 1e-2))
      ++n;
    return CellRule{degrees[cell], n};
  };
  for_each_rule(mesh, index_range(0, mesh.n_owned), rule_of, work);
}

std::vector<double> energies(CellRules &rules, const FEField &v)
{
  std::vector<double> result(rules.mesh.n_owned);
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        CellValues values = rule.values(rules.mesh, rules.problem, v.space(cells[0]));
        for (const Batch &batch : batches(cells))
        {
          values.reinit(batch);
          scatter(batch, values.energy(v), result);
        }
      });
  return result;
}
} // namespace hypercircle::internal
