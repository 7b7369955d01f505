#ifndef HYPERCIRCLE_INTEGRATION_RULES_CELL_EXAMINATION_H
#define HYPERCIRCLE_INTEGRATION_RULES_CELL_EXAMINATION_H

#include "integration/rules/cell_rules.h"
#include "integration/rules/data_errors.h"
#include "integration/rules/shared_enclosures.h"

/// @file
/// How CellRules finds the rule or the projections that the data need on a cell.

namespace hypercircle::internal
{
constexpr std::array<VolumeDatum, n_volume_data> volume_data = {coefficient_datum, reaction_datum,
                                                                source_datum};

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
        errors(mesh, rules.in_flux, rules.in_reaction, rules.demands, rules.problem, cells,
               least_points),
        charts(mesh, rule.geometry_degree, Parametrization::of_cell(mesh.kind)),
        projector(rules.demands.test != nullptr)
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
    // The wider ranges would cost a coefficient or a quantity too much.
    if (formulas[source_datum] && rules.demands.test == nullptr)
      shared_sources.emplace(
          *datums[source_datum]->formula, formula_order(n),
          0.3 * *std::min_element(mesh.extent.begin(), mesh.extent.begin() + mesh.dim()),
          [n, degree = mesh.cells[cells[0]].degree,
           factor = 0.03 * rules.demands.load_tolerance](const Enclosure &f)
          { return resolves(f, degree - 1, n, factor * tolerated_share(degree)); });

    Indices served;
    for (const Batch &batch : batches(cells))
    {
      errors.reinit(batch);
      if (needs_charts())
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
        select(batch.cells[l], l);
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
  void select(const unsigned cell, const unsigned lane)
  {
    DataErrors::Metric metric{rules.numerator_points(cell),
                              rules.is_deferred(cell) ? 0U : rules.inverse_points[cell]};
    if (!mesh.cells[cell].affine && rules.is_for_bound())
    {
      metric.least_determinant = rules.metric.least_determinant(cell);
      if (varies(coefficient_datum))
        metric.projection_spare_degree = rules.metric.spare_degree(
            cell, {mesh.dim() == 2 ? 1e-5 : 3e-3, mesh.dim() == 2 ? 30U : 12U});
    }
    first_rule = metric.numerator_points + metric.inverse_points;
    errors.select(lane, metric);
  }

  /// Widens the margins of a projected coefficient and of its inverse by what the rule misses of
  /// 1 / det J. The values are those of a DataProjection.
  void add_metric_error(const unsigned cell, HardCell &hard) const
  {
    const unsigned n = rules.n_points[cell];
    const unsigned needed = 2 * rules.numerator_points(cell) - 1;
    const std::size_t size = power(n, mesh.dim());
    const std::size_t order = rules.problem.coefficient.tensor_dim;
    double *values = hard.values[coefficient_datum].data();
    double *margins = values + order * order * size;
    double *inverses = margins + size;
    // If no rule is exact for the projection times the metric, the range takes its place.
    const DataOnCell &data = rules.data[cell];
    for (std::size_t c = 0; c < order * order && n < needed; ++c)
    {
      const double identity = c % (order + 1) == 0 ? 1. : 0.;
      std::fill_n(values + c * size, size,
                  identity * (data.least_coefficient + data.coefficient_width / 2.));
      std::fill_n(margins, size, data.coefficient_width / 2.);
      std::fill_n(inverses + c * size, size, identity / data.least_coefficient);
    }
    const double error = rules.metric.error(cell, n < needed ? 2 * n - needed : n - needed);
    for (std::size_t q = 0; q < size; ++q)
    {
      std::array<double, 2> norms{};
      for (std::size_t c = 0; c < order * order; ++c)
        norms = {std::hypot(norms[0], values[c * size + q]),
                 std::hypot(norms[1], inverses[c * size + q])};
      margins[q] += error * (norms[0] + std::abs(margins[q]));
      for (std::size_t i = 0; i < order; ++i)
        inverses[i * (order + 1) * size + q] += error * norms[1];
    }
  }

  bool varies(const VolumeDatum i) const
  {
    return i == coefficient_datum ? !rules.problem.constant_coefficient : !datums[i]->constant;
  }
  bool needs_charts() const
  {
    return std::any_of(volume_data.begin(), volume_data.end(),
                       [&](const VolumeDatum i)
                       { return formulas[i] || datums[i]->sampling.feature_width > 0.; });
  }
  /// Even a constant leaves an error where it meets det J or u_h.
  bool counts(const VolumeDatum i) const
  {
    return varies(i) || (i != coefficient_datum && !datums[i]->is_zero());
  }

  /// Whether a coefficient varies much and may read gradients, which divide by det J. The
  /// enclosure of such a quotient overstates its range, even direction by direction.
  bool has_loose_range(const VolumeDatum i, const unsigned cell, const Enclosure &a) const
  {
    return i == coefficient_datum && datums[i]->formula && !datums[i]->formula->families.empty() &&
           !mesh.cells[cell].affine && a.is_smooth() && a.width() > 0.2 * a.lower;
  }

  /// Narrows the range of a whole cell to that of its children.
  void narrow(LocalDatum &datum, Enclosure &whole) const
  {
    double least = infinity;
    double greatest = -infinity;
    for (unsigned child = 0; child < 1U << mesh.dim(); ++child)
    {
      Piece piece;
      for (unsigned d = 0; d < mesh.dim(); ++d)
        piece.box = piece.box.half(d, bit(child, d));
      datum.enclose(piece, 1);
      least = std::min(least, piece.enclosure.lower);
      greatest = std::max(greatest, piece.enclosure.upper);
    }
    whole.lower = std::max(whole.lower, least);
    whole.upper = std::min(whole.upper, greatest);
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

  /// On the present chart, which is that of the cell, for a rule with n points.
  Enclosure enclose_formula(const VolumeDatum i, const unsigned cell, const unsigned n)
  {
    const Expression &formula = *datums[i]->formula;
    if (formula.is_constant_by_material() && last_materials[i] == chart.labels.material)
      return last_enclosures[i];
    // The det J of a hexahedron would multiply the slack of a wider enclosure.
    if (i == source_datum && shared_sources && (mesh.dim() == 2 || mesh.cells[cell].affine))
      if (const Enclosure *shared = shared_sources->find(chart))
        return *shared;
    chart.read_families(formula);
    enclose_variables(formula, chart, formula_order(n), *formulas[i]);
    last_materials[i] = chart.labels.material;
    return last_enclosures[i] = (*formulas[i])();
  }

  bool try_rule(const unsigned cell, const unsigned l, const SampleTable &table)
  {
    const unsigned n = rules.n_points[cell];
    select(cell, l);
    if (needs_charts())
      charts.read(l, chart);
    DataOnCell &data = rules.data[cell];
    bool serves = true;
    bool is_suspect = false;
    for (const VolumeDatum i : volume_data)
      if (counts(i))
      {
        const Enclosure enclosure = formulas[i] ? enclose_formula(i, cell, n)
                                    : varies(i) ? enclose_samples(i, l, table.points.size())
                                                : *datums[i]->constant;
        sizes[i] += enclosure.least_magnitude();
        // Only a LocalDatum finds the drift of a callable, and samples it as finely as resolved()
        // asks.
        const bool needs_more = has_loose_range(i, cell, enclosure) ||
                                (varies(i) && !formulas[i] &&
                                 (mesh.shape.remainder(cell) != nullptr ||
                                  lattice_size(*datums[i], chart, {}, n)[0] > 0));
        serves = !needs_more &&
                 errors.add_if_resolved(i, enclosure,
                                        i == coefficient_datum ? power(enclosure, -1.) : enclosure,
                                        n, 0., data) &&
                 serves;
        is_suspect = is_suspect || needs_more || enclosure.noise > 0. || !enclosure.is_smooth();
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
    unsigned next = next_rule(mesh.dim(), first_rule, least);
    for (next = hard.is_suspect || next == 0 ? least : next; next > 0;)
    {
      n = std::exchange(next, 0);
      data = {};
      for (const VolumeDatum i : volume_data)
      {
        if (!local[i] || is_rough[i])
          continue;
        local[i]->enclose_whole(pieces[i], n);
        if (has_loose_range(i, cell, pieces[i].enclosure))
          narrow(*local[i], pieces[i].enclosure);
        if (errors.add_if_resolved(i, pieces[i].enclosure, pieces[i].inverse, n,
                                   rules.negligible[i], data))
          continue;
        next = next_rule(mesh.dim(), first_rule, n);
        if (next == 0 || !pieces[i].enclosure.is_smooth())
        {
          is_rough[i] = true;
          least = std::max(least, errors.projection_points(i));
          if (i == reaction_datum && rules.demands.includes_load)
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
    if (data.is_projected[coefficient_datum] && !mesh.cells[cell].affine && rules.is_for_bound())
      add_metric_error(cell, hard);
    hard.pieces = {};
  }

  CellRules &rules;
  const Mesh &mesh;
  const std::array<const Datum *, n_volume_data> datums;
  const unsigned least_points;
  unsigned first_rule = 0; ///< The fewest points that the selected cell may have.
  DataErrors errors;
  Charts charts;
  Chart chart;
  DataProjector projector;

  std::array<std::optional<FormulaEnclosure>, n_volume_data> formulas;
  std::optional<SharedEnclosures> shared_sources;
  /// Those of the last call of enclose_formula().
  std::array<std::optional<unsigned>, n_volume_data> last_materials;
  std::array<Enclosure, n_volume_data> last_enclosures;
  std::array<LaneVector, n_volume_data> samples;
  std::array<std::vector<SampleSummary>, n_volume_data> summaries;
  Lanes resolution = 0.;
};

} // namespace hypercircle::internal

#endif
