#include "integration/rules/cell_rules.h"

#include "extraction/problem/problem.h"
#include "integration/rules/data_errors.h"

#include <mutex>

namespace hypercircle::internal
{
namespace
{
constexpr std::array<VolumeDatum, n_volume_data> volume_data = {coefficient_datum, reaction_datum,
                                                                source_datum};

Problem without_source(Problem problem)
{
  problem.source = Datum::number(problem.source.name, 0.);
  return problem;
}
} // namespace

struct CellRules::HardCell
{
  bool is_bounded() const
  {
    return std::all_of(pieces.begin(), pieces.end(),
                       [](const Piece &piece)
                       { return piece.enclosure.is_bounded() && piece.inverse.is_bounded(); });
  }

  bool is_suspect = false;   ///< The samples of the first rule showed more than smooth data would.
  std::vector<Piece> pieces; ///< The whole cell for each datum, until it has been projected.
  std::array<std::vector<double>, n_volume_data> values;
  std::string failure;
};

/// The work on a chunk of cells.
class CellRules::Examination
{
public:
  Examination(CellRules &rules, const CellRule &rule, const Indices &cells)
      : rules(rules), mesh(rules.mesh), datums{&rules.problem.coefficient, &rules.problem.reaction,
                                               &rules.problem.source},
        least_points(rule.degree + rules.extra_points),
        errors(mesh, rules.in_flux, rules.in_reaction, rules.test,
               rules.purpose == Purpose::tested_residual, rules.problem, rule.geometry_degree,
               mesh.cells[cells[0]].degree, least_points, rules.is_for_bound()),
        charts(mesh, rule.geometry_degree, Parametrization::of_cell(mesh.kind))
  {
  }

  /// Tries the first rule on whole batches, and returns the cells that it serves. Their samples
  /// last as long as this object.
  Indices try_rule(const unsigned n, const Indices &cells)
  {
    const SampleTable &table = SampleTable::get(mesh.dim(), n, mesh.kind.is_simplex, false);
    std::vector<Coordinates> further(table.points.begin() + table.gauss.size(), table.points.end());
    for (Coordinates &x : further)
      x = mesh.kind.from_cube(x);
    std::array<MappedPoints, 2> points = {MappedPoints(mesh, Rule::gauss(mesh.kind, n)),
                                          MappedPoints(mesh, Rule::at(mesh.kind, further))};
    for (const VolumeDatum i : volume_data)
      if (varies(i) && datums[i]->formula)
        formulas[i].emplace(*datums[i]->formula, false);
      else if (varies(i))
        kept[i].reserve(cells.size() * datums[i]->n_components() * table.gauss.size());

    Indices served;
    for (const Batch &batch : batches(cells))
    {
      errors.reinit(batch);
      if (formulas[0] || formulas[1] || formulas[2])
        charts.reinit(batch);
      for (const VolumeDatum i : volume_data)
        if (varies(i) && !formulas[i])
          sample(i, batch, table, points);
      for (unsigned l = 0; l < batch.size; ++l)
        if (try_rule(batch.cells[l], l, table))
          served.push_back(batch.cells[l]);
    }
    return served;
  }

  /// Looks at one cell after the other. Without a budget it finds a higher rule, or the data that
  /// none resolves. With one it projects those.
  void examine(const Indices &cells, const SplitBudget *budget = nullptr)
  {
    for (const Batch &batch : batches(cells))
    {
      errors.reinit(batch);
      charts.reinit(batch);
      for (unsigned l = 0; l < batch.size; ++l)
      {
        errors.select(l);
        charts.read(l, chart);
        if (budget == nullptr)
          search_rule(batch.cells[l]);
        else
          project(batch.cells[l], *budget);
      }
    }
  }

  std::array<std::vector<double>, n_volume_data> kept; ///< Those samples.
  std::array<double, n_volume_data> sizes{}; ///< The sums of the least magnitudes on the cells.

private:
  bool varies(const VolumeDatum i) const
  {
    return i == coefficient_datum ? !rules.problem.constant_coefficient : !datums[i]->constant;
  }
  /// Even a constant leaves an error where it meets det J or u_h.
  bool counts(const VolumeDatum i) const
  {
    return varies(i) || (i != coefficient_datum && !datums[i]->is_zero());
  }

  void sample(const VolumeDatum i, const Batch &batch, const SampleTable &table,
              std::array<MappedPoints, 2> &points)
  {
    const std::size_t n = table.points.size();
    summaries[i].resize(datums[i]->n_components());
    samples[i].resize(summaries[i].size() * n);
    for (MappedPoints &some : points)
      some.locate(batch);
    points[0].sample(*datums[i], samples[i].data(), n);
    points[0].check(*datums[i], samples[i].data(), n);
    points[1].sample(*datums[i], &samples[i][points[0].size()], n);
    for (std::size_t c = 0; c < summaries[i].size(); ++c)
      table.summarize(&samples[i][c * n], summaries[i][c]);

    Lanes magnitude = 0.;
    Lanes reach = 0.;
    for (unsigned d = 0; d < mesh.dim(); ++d)
    {
      const Lanes *x = points[1].points() + d * points[1].size();
      magnitude = max(magnitude, abs(x[0]));
      reach = max(reach, abs(x[0] - x[points[1].size() - 1]));
    }
    resolution = min(2e-15 * magnitude / reach, 1e-4);
  }

  Enclosure enclose_samples(const VolumeDatum i, const unsigned l, const unsigned n) const
  {
    if (!datums[i]->tensor)
      return summaries[i][0].enclose(l, resolution[l]);
    return enclose_sampled_tensor(
        mesh.dim(),
        [&](const unsigned j, const unsigned k)
        { return summaries[i][j * mesh.dim() + k].enclose(l, resolution[l]); },
        n, [&](const unsigned q) { return tensor_at(mesh.dim(), &samples[i][q], n, l); });
  }

  bool try_rule(const unsigned cell, const unsigned l, const SampleTable &table)
  {
    const unsigned n = rules.n_points[cell];
    errors.select(l);
    if (formulas[0] || formulas[1] || formulas[2])
      charts.read(l, chart);
    DataOnCell &data = rules.data[cell];
    bool serves = true;
    bool is_suspect = false;
    for (const VolumeDatum i : volume_data)
      if (counts(i))
      {
        if (formulas[i])
          enclose_variables(*datums[i]->formula, chart, formula_order(n), *formulas[i]);
        const Enclosure enclosure = formulas[i] ? (*formulas[i])()
                                    : varies(i) ? enclose_samples(i, l, table.points.size())
                                                : *datums[i]->constant;
        sizes[i] += enclosure.least_magnitude();
        // Only a LocalDatum finds the drift of a callable.
        const bool lacks_drift = varies(i) && !formulas[i] && mesh.shape.remainder(cell) != nullptr;
        serves = !lacks_drift &&
                 errors.add_if_resolved(i, enclosure,
                                        i == coefficient_datum ? power(enclosure, -1.) : enclosure,
                                        n, 0., data) &&
                 serves;
        is_suspect = is_suspect || lacks_drift || enclosure.noise > 0. || !enclosure.is_smooth();
      }
    if (!serves)
      (rules.hard_cells[cell] = std::make_unique<HardCell>())->is_suspect = is_suspect;
    for (const VolumeDatum i : volume_data)
      if (serves && !summaries[i].empty())
      {
        data.values[i] = kept[i].data() + kept[i].size();
        for (std::size_t c = 0; c < summaries[i].size(); ++c)
          for (std::size_t q = 0; q < table.gauss.size(); ++q)
            kept[i].push_back(samples[i][c * table.points.size() + q][l]);
      }
    return serves;
  }

  void search_rule(const unsigned cell)
  {
    HardCell &hard = *rules.hard_cells[cell];
    std::array<std::optional<LocalDatum>, n_volume_data> local;
    for (const VolumeDatum i : volume_data)
      if (counts(i))
        local[i].emplace(*datums[i], chart);
    std::vector<Piece> pieces(n_volume_data);
    std::array<bool, n_volume_data> is_rough{};
    DataOnCell &data = rules.data[cell];
    // Once a datum is found rough, the others start again from the rule of its projection.
    unsigned least = rules.n_points[cell];
    unsigned n = 0;
    unsigned next = next_rule(mesh.dim(), least_points, least);
    for (next = hard.is_suspect || next == 0 ? least : next; next > 0;)
    {
      n = std::exchange(next, 0);
      data = {};
      for (const VolumeDatum i : volume_data)
      {
        if (!local[i] || is_rough[i])
          continue;
        local[i]->enclose_whole(pieces[i], n);
        if (errors.add_if_resolved(i, pieces[i].enclosure, pieces[i].inverse, n,
                                   rules.negligible[i], data))
          continue;
        next = next_rule(mesh.dim(), least_points, n);
        if (next == 0 || !pieces[i].enclosure.is_smooth())
        {
          is_rough[i] = true;
          least = std::max(least, errors.projection_points(i));
          if (i == reaction_datum && rules.purpose > Purpose::estimated_norm)
          {
            is_rough[source_datum] = true;
            least = std::max(least, errors.projection_points(source_datum));
            if (local[source_datum])
              local[source_datum]->enclose_whole(pieces[source_datum], rules.n_points[cell]);
          }
          next = least;
          break;
        }
      }
    }

    rules.n_points[cell] = n;
    data.is_projected = is_rough;
    for (const VolumeDatum i : volume_data)
      if (local[i] && !is_rough[i] && local[i]->is_sampled() && !datums[i]->tensor)
      {
        for (unsigned q = 0; q < power(n, mesh.dim()); ++q)
          hard.values[i].push_back(local[i]->samples[q][0]);
        data.values[i] = hard.values[i].data();
      }
    if (is_rough[0] || is_rough[1] || is_rough[2])
      hard.pieces = std::move(pieces);
  }

  void project(const unsigned cell, const SplitBudget &budget)
  {
    HardCell &hard = *rules.hard_cells[cell];
    DataOnCell &data = rules.data[cell];
    const unsigned n = rules.n_points[cell];
    const auto add = [&](const VolumeDatum i, const Datum &datum, const Piece &whole)
    {
      LocalDatum local(datum, chart);
      const DataProjection projection = projector(local, whole, errors.projection_degree(i, n), n,
                                                  budget(hard.is_bounded()), rules.negligible[i]);
      errors.add_projection(i, projection, data);
      hard.values[i].resize(projection.values.size());
      std::transform(projection.values.begin(), projection.values.end(), hard.values[i].begin(),
                     hard.values[i].begin(), std::plus<>());
      data.values[i] = hard.values[i].data();
      if (hard.failure.empty())
        hard.failure = projection.failure;
    };
    for (const VolumeDatum i : {coefficient_datum, reaction_datum})
      if (data.is_projected[i])
        add(i, *datums[i], hard.pieces[i]);
    if (data.is_projected[source_datum] && !data.is_projected[reaction_datum])
      add(source_datum, *datums[source_datum], hard.pieces[source_datum]);
    else if (data.is_projected[source_datum])
    {
      chart.solution = errors.solution_polynomial();
      Piece whole = hard.pieces[source_datum];
      const auto &seen = hard.pieces[reaction_datum].outliers;
      whole.outliers.insert(whole.outliers.end(), seen.begin(), seen.end());
      for (const Datum &part : load_parts(rules.problem.source, rules.problem.reaction))
        add(source_datum, part, whole);
      chart.solution = {};
    }
    hard.pieces = {};
  }

  CellRules &rules;
  const Mesh &mesh;
  const std::array<const Datum *, n_volume_data> datums;
  const unsigned least_points;
  DataErrors errors;
  Charts charts;
  Chart chart;
  DataProjector projector;

  std::array<std::optional<FormulaEnclosure>, n_volume_data> formulas;
  std::array<LaneVector, n_volume_data> samples;
  std::array<std::vector<SampleSummary>, n_volume_data> summaries;
  Lanes resolution = 0.;
};

CellRules::CellRules(const Mesh &mesh, const FEField &solution, Problem given,
                     const unsigned extra_points, Degrees degrees, const Purpose purpose,
                     const FEField *test)
    : mesh(mesh), solution(solution),
      problem(purpose <= Purpose::estimated_norm ? without_source(std::move(given))
                                                 : std::move(given)),
      in_flux(problem.in_flux ? *problem.in_flux : solution),
      in_reaction(problem.in_reaction ? *problem.in_reaction : solution), test(test),
      degrees(degrees.empty() ? mesh.cell_degrees() : std::move(degrees)),
      extra_points(extra_points), purpose(purpose),
      has_errors(!problem.has_constant_volume_data() ||
                 (is_for_bound() && (mesh.geometry_degree > 1 || !problem.reaction.is_zero()) &&
                  mesh.ranks.any(!std::all_of(mesh.cells.begin(), mesh.cells.end(),
                                              std::mem_fn(&Cell::affine))))),
      n_points(mesh.n_owned), data(has_errors ? mesh.n_owned + 1 : 1),
      hard_cells(has_errors ? mesh.n_owned : 0)
{
  const bool is_sampled = (!problem.constant_coefficient && problem.coefficient.is_sampled()) ||
                          problem.reaction.is_sampled() || problem.source.is_sampled();
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        for (const unsigned cell : cells)
        {
          const unsigned least = this->degrees[cell] + extra_points;
          n_points[cell] = is_sampled ? first_sampled_rule(mesh, cell, least) : least;
        }
      });
  if (is_for_bound() && !(problem.convection.empty() && problem.given_flux.empty()))
    further.emplace(mesh, problem, in_flux, this->degrees, extra_points - 1);
  if (!defers_determinants() || mesh.geometry_degree > 1)
    resolve_determinants();
}

bool CellRules::defers_determinants() const
{
  // The equilibrated flux needs no accurate tau, and a multilinear det J is part of the enclosures.
  return (mesh.geometry_degree == 1 || mesh.shape.has_straight_cells) &&
         problem.reaction.is_zero() &&
         (purpose == Purpose::upper_bound || (purpose == Purpose::lower_bound_in_two_visits &&
                                              problem.constant_coefficient && !further));
}

CellRules::~CellRules() = default;

DataOnCell CellRules::with_further_terms(const unsigned cell, const double least_coefficient) const
{
  DataOnCell result = (*this)[cell];
  if (further)
    further->add_errors(cell, least_coefficient, result);
  return result;
}

void CellRules::flux(CellValues &values, Lanes *out) const
{
  if (problem.stress_row)
    problem.stress_row(values, out);
  else
    values.flux(in_flux, out);
  if (further)
    further->add_flux(values, out);
}

void CellRules::load(CellValues &values, Lanes *out) const
{
  values.load(in_reaction, out);
  if (further)
    further->add_load(values, out);
}

CellRule CellRules::rule(const unsigned cell) const
{
  return {degrees[cell], n_points[cell], has_errors ? data.data() : nullptr};
}

void CellRules::resolve_determinants(const std::function<double(unsigned)> &variation)
{
  // Up to each, one more point keeps the error of the rule for 1 / det J about the same.
  constexpr std::array<double, 8> limits = {1.05, 1.56, 2.56, 4., 5.85, 8.1, 10.8, 30.};
  const bool is_estimate = purpose == Purpose::estimate || purpose == Purpose::estimated_norm;
  if (test != nullptr && is_chosen)
    return;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
  {
    const std::array<bool, n_volume_data> &is_projected = (*this)[cell].is_projected;
    if (mesh.cells[cell].affine || is_projected[coefficient_datum] ||
        is_projected[reaction_datum] || variation(cell) == 0.)
      continue;
    const unsigned level =
        std::lower_bound(limits.begin(), limits.end(), variation(cell)) - limits.begin();
    // The residuals of neighbours nearly cancel in the lower bound.
    const unsigned n = degrees[cell] + extra_points +
                       (level == limits.size() ? 15 : level) / (is_estimate ? 2 : 1) +
                       (purpose >= Purpose::lower_bound ? mesh.geometry_degree_of(cell) : 0);
    if (n > n_points[cell] && has_errors)
      data[cell].values[coefficient_datum] = nullptr;
    n_points[cell] = std::max<unsigned>(n_points[cell], n);
  }
}

void CellRules::resolve_determinants()
{
  std::vector<double> variations(mesh.n_owned);
  mesh.for_owned_cells(
      [&](Indices cells)
      {
        cells.erase(std::remove_if(cells.begin(), cells.end(),
                                   [&](const unsigned cell) { return mesh.cells[cell].affine; }),
                    cells.end());
        if (cells.empty() || (defers_determinants() && mesh.geometry_degree_of(cells[0]) == 1))
          return;
        MappedPoints points(mesh, Rule::gauss(mesh.kind, mesh.geometry_degree_of(cells[0]) + 2));
        for (const Batch &batch : batches(cells))
        {
          points.reinit(batch);
          points.check_orientation();
          const Lanes &least = points.least_determinant;
          scatter(batch, points.greatest_determinant() / least, variations);
        }
      });
  resolve_determinants([&](const unsigned cell) { return variations[cell]; });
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
  const SplitBudget budget(mesh, n_bounded, rough.size() - n_bounded,
                           purpose == Purpose::work ? 8
                           : test != nullptr        ? 2
                                                    : 1);
  const auto single_batches = [&](const unsigned cell) { return CellRule{degrees[cell], 40}; };
  for_each_rule(mesh, rough, single_batches,
                [&](const CellRule &common, const Indices &some)
                { Examination(*this, common, some).examine(some, &budget); });
  for (const unsigned cell : rough)
    if (reason.empty())
      reason = hard_cells[cell]->failure;
  reason = mesh.ranks.first_nonempty(reason);
}

void CellRules::visit(const RuleWork &work)
{
  if (has_errors && !std::exchange(is_chosen, true))
    choose_and_visit(work);
  else
    revisit(index_range(0, mesh.n_owned), work);
}

void CellRules::revisit(const Indices &cells, const RuleWork &work)
{
  for_each_rule(
      mesh, cells, [&](const unsigned cell) { return rule(cell); }, work);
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
