#include "integration/rules/datum_modes.h"

#include "integration/enclosure/projection.h"
#include "integration/rules/cell_groups.h"

#include <mutex>
#include <numeric>

namespace hypercircle::internal
{
namespace
{
/// What is known of a datum on a cell where no rule resolves it.
struct RoughCell
{
  Piece whole;
  std::optional<double> allowance; ///< As by Modes::allowance(), unless the datum may jump.
};

/// The work on a chunk of cells.
class Modes
{
public:
  Modes(const Mesh &mesh, const CellKind kind, const unsigned degree)
      : mesh(mesh), space(Space::modal(kind, degree))
  {
  }

  /// If a Gauss rule resolves the datum, adds its entries and returns true.
  bool try_rules(const DatumOnCells &item, const unsigned cell, LocalDatum &local, RoughCell &rough)
  {
    Piece &whole = rough.whole;
    std::optional<double> &allowed = rough.allowance;
    const unsigned least = space.degree + (space.kind.dim < mesh.dim() ? 3 : 2);
    // The mean of a flux needs no terms of its own, so one enclosure serves several rules.
    const bool shares_enclosures = item.is_flux && !local.is_sampled();
    const auto next = [&](const unsigned n)
    {
      const unsigned usual = next_rule(mesh.dim(), least, n);
      return shares_enclosures ? std::min(usual, n + 1) : usual;
    };
    for (unsigned n = local.is_sampled() ? first_sampled_rule(mesh, cell, least) : least; n > 0;
         n = next(n))
    {
      const Enclosure &g = whole.enclosure;
      if (!shares_enclosures)
        local.enclose_whole(whole, n);
      else if (n == least || g.order < n)
        local.enclose(whole, n + n / 2 + 1);
      const bool is_last = next(n) == 0 || !g.is_smooth() || local.is_sampled();
      const auto is_allowed = [&]
      {
        if (!allowed && !g.may_jump)
          allowed = allowance(item, cell, local);
        return g.is_smooth() && g.without_drift().interpolation_error(n) < allowed.value_or(0.);
      };
      if ((resolves(g, mesh.cells[cell].degree, n, is_last ? 1e-3 : 1e-3 * item.tolerance) ||
           is_allowed()) &&
          (local.datum.sign != Datum::Sign::positive || 4. * g.lower > g.upper))
      {
        range = {g.lower, g.upper};
        if (!local.is_sampled())
          local.sample(
              {}, SampleTable::get(space.kind.dim, n, space.kind.is_simplex, false).gauss_points);
        const double error = std::min(g.width(), g.interpolation_error(n));
        write(n, local.samples, 0.,
              {error, std::min(g.width(), g.quadrature_error(n)),
               std::min(error, 2. * g.distance(2 * n - space.degree))},
              item.target(cell));
        return true;
      }
      if (!g.is_smooth())
        break;
    }
    return false;
  }

  /// Returns why the errors are no bounds, or an empty text.
  std::string project(LocalDatum &local, const Piece &whole, const unsigned budget,
                      const double negligible, double *out)
  {
    const unsigned n = space.degree + 1;
    const DataProjection g = projector(local, whole, space.degree, n, budget, negligible);
    range = {g.least, g.greatest};
    LaneVector values(g.values.begin(), g.values.end());
    write(n, values, g.rest, {g.error, g.absolute_error, g.absolute_error}, out);
    return g.failure;
  }

  std::array<double, 2> range{}; ///< Of the last datum whose entries were added.

private:
  struct Table
  {
    Rule rule;
    TensorProduct to_modes, to_values;
  };

  /// The L2 error that a flux which is a formula may keep: a small share of the modes that the
  /// element cannot follow. Samples tell their size, since an enclosure may overstate it by far.
  double allowance(const DatumOnCells &item, const unsigned cell, LocalDatum &local)
  {
    if (!item.is_flux || local.is_sampled())
      return 0.;
    const unsigned degree = mesh.cells[cell].degree;
    const unsigned n = space.degree + 1;
    local.sample({},
                 SampleTable::get(space.kind.dim, n, space.kind.is_simplex, false).gauss_points);
    std::vector<double> entries(space.size() + n_error_entries);
    write(n, local.samples, 0., {}, entries.data());
    if (low_modes.count(degree) == 0)
      low_modes[degree] = space.places_of(Space::modal(space.kind, degree - 1));
    for (const unsigned i : low_modes[degree])
      entries[i] = 0.;
    return item.tolerance * tolerated_share(degree) *
           std::sqrt(std::inner_product(entries.begin(), entries.end(), entries.begin(), 0.));
  }

  /// From the first lane of values at n Gauss points, which it changes.
  void write(const unsigned n, LaneVector &values, const double rest,
             const std::array<double, n_error_entries - 1> &errors, double *out)
  {
    if (tables.count(n) == 0)
    {
      const Rule rule = space.gauss(n);
      tables.emplace(n, Table{rule, space.integrals(rule), space.values(rule)});
    }
    const Table &table = tables.at(n);
    LaneVector modes(space.size());
    table.to_modes.apply(values.data(), modes.data());
    table.to_values.apply(modes.data(), values.data(), Write::subtract);
    double squared = rest * rest;
    for (unsigned q = 0; q < table.rule.size(); ++q)
      squared += table.rule.weights[q] * values[q][0] * values[q][0];
    for (const Lanes &mode : modes)
      *out++ += mode[0];
    for (const double entry : {std::sqrt(squared), errors[0], errors[1], errors[2]})
      *out++ += entry;
  }

  const Mesh &mesh;
  const Space space;
  DataProjector projector;
  std::map<unsigned, Table> tables;
  std::map<unsigned, Indices> low_modes; ///< By the degree of the element.
};

/// Works on each of the cells. The number of points sets the size of the chunks.
void visit(const Mesh &mesh, const DatumOnCells &item, const Indices &cells,
           const std::function<unsigned(unsigned)> &degree_of, const unsigned n_points,
           const std::function<void(Modes &, unsigned cell, LocalDatum &)> &work)
{
  const Parametrization part = item.face ? Parametrization::of_face(mesh.kind, *item.face)
                                         : Parametrization::of_cell(mesh.kind);
  const auto rule_of = [&](const unsigned cell) { return CellRule{degree_of(cell), n_points}; };
  const auto on_chunk = [&](const CellRule &rule, const Indices &some)
  {
    Modes modes(mesh, item.face ? mesh.kind.face() : mesh.kind, rule.degree);
    Charts charts(mesh, rule.geometry_degree, part, item.face);
    std::optional<ChartPolynomials> solutions;
    if (item.solution)
      solutions.emplace(mesh, part, mesh.cells[some[0]].degree + item.extra_degree);
    Chart chart;
    for (const Batch &batch : batches(some))
    {
      charts.reinit(batch);
      if (solutions)
        solutions->reinit(batch, item.solution, item.component);
      for (unsigned l = 0; l < batch.size; ++l)
      {
        charts.read(l, chart);
        if (solutions)
          chart.solution = (*solutions)[l];
        if (item.solution_drift && !chart.drift.is_zero())
          chart.drift.solution = item.solution_drift(batch.cells[l]);
        LocalDatum local(item.datum, chart,
                         item.face && item.is_density ? LocalDatum::Sort::density
                                                      : LocalDatum::Sort::integrand);
        work(modes, batch.cells[l], local);
        if (item.range)
          item.range(batch.cells[l], modes.range[0], modes.range[1]);
      }
    }
  };
  for_each_rule(mesh, cells, rule_of, on_chunk);
}
} // namespace

ModeFindings add_modes(const Mesh &mesh, const std::vector<DatumOnCells> &data,
                       const std::function<unsigned(unsigned)> &degree_of)
{
  std::mutex mutex;
  std::vector<std::map<unsigned, RoughCell>> rough(data.size());
  std::array<std::size_t, 2> counts{};
  double size = 0.; // Of the data in cells, of which one component may be mere rounding.
  for (std::size_t i = 0; i < data.size(); ++i)
    visit(mesh, data[i], data[i].cells, degree_of, mesh.degree + 4,
          [&](Modes &modes, const unsigned cell, LocalDatum &local)
          {
            RoughCell found;
            const Piece &whole = found.whole;
            const bool is_resolved = modes.try_rules(data[i], cell, local, found);
            const std::lock_guard<std::mutex> lock(mutex);
            if (is_resolved && !data[i].face)
              size = std::max(size, whole.enclosure.least_magnitude());
            if (is_resolved)
              return;
            rough[i].emplace(cell, found);
            ++counts[whole.enclosure.is_bounded() ? 0 : 1];
          });

  const SplitBudget budget(mesh, counts[0], counts[1]);
  const double negligible = 1e-13 * mesh.ranks.max(size);
  ModeFindings findings;
  std::map<std::pair<unsigned, std::size_t>, std::string> failures;
  for (std::size_t i = 0; i < data.size(); ++i)
  {
    Indices cells;
    for (const auto &entry : rough[i])
      cells.push_back(entry.first);
    findings.projected.insert(cells.begin(), cells.end());
    visit(mesh, data[i], cells, degree_of, 40,
          [&](Modes &modes, const unsigned cell, LocalDatum &local)
          {
            const auto &[whole, allowance] = rough[i].at(cell);
            std::string text = modes.project(
                local, whole, budget(whole.enclosure.is_bounded()),
                std::max(negligible, whole.enclosure.may_jump ? 0. : allowance.value_or(0.)),
                data[i].target(cell));
            const std::lock_guard<std::mutex> lock(mutex);
            if (!text.empty())
              failures[{cell, i}] = std::move(text);
          });
  }
  findings.failure = mesh.ranks.first_nonempty(failures.empty() ? "" : failures.begin()->second);
  return findings;
}
} // namespace hypercircle::internal
