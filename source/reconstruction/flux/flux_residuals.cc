#include "reconstruction/flux/flux_residuals.h"

#include "algebra/packed_matrix.h"
#include "integration/points/shape_bounds.h"
#include "reconstruction/flux/lifted_jumps.h"

namespace hypercircle::internal
{
namespace
{
class ResidualWorker
{
public:
  ResidualWorker(const CellRules &rules, const HdivSpace &space, const HdivSpace &of_tau,
                 const CellRule &rule, const std::optional<FEField> &jumps, FluxColumn &result)
      : mesh(rules.mesh), space(space), rules(rules), jumps(jumps), result(result),
        values(rule.values(mesh, rules.problem)), bounds(mesh, rule.geometry_degree),
        table(of_tau, values.rule), to_modes(moment_space(space).integrals(values.rule)),
        to_values(space.scalars.values(values.rule)), places(space.places_of(of_tau)),
        field(std::size_t{mesh.dim()} * values.size()), tau(of_tau.size()), flux(space.size(), 0.),
        traces(space.trace_size()), interior(space.interior_modes.size()), moments(to_modes.rows()),
        modes(to_values.columns())
  {
  }

  void work(const Batch &batch)
  {
    values.reinit(batch);
    bounds.reinit(values);
    rules.flux(values, field.data());
    if (jumps)
    {
      LaneVector lifted(field.size());
      values.function_gradients(*jumps, lifted.data());
      std::transform(lifted.begin(), lifted.end(), field.begin(), field.begin(), std::plus<>());
    }
    table.project(field.data(), (tau.size() == flux.size() ? flux : tau).data());
    for (unsigned i = 0; tau.size() < flux.size() && i < tau.size(); ++i)
      flux[places[i]] = tau[i];
    const bool has_interior = store_interior(batch);
    space.traces(flux.data(), traces.data());
    result.traces.scatter(batch, traces.size(), traces.data(), traces.size());

    Lanes *load = field.data();
    rules.load(values, load);
    const Lanes load_norm = sqrt(values.integrate(load, load));
    to_modes.apply(load, moments.data());
    std::fill(modes.begin(), modes.end(), Lanes(0.));
    for (const unsigned i : space.divergence_modes)
      modes[i] = moments[i];
    to_values.apply(modes.data(), load, Write::subtract);
    const Lanes remainder = sqrt(values.integrate(load, load));

    space.divergence(flux.data(), modes.data());
    for (const unsigned i : space.divergence_modes)
      moments[i] += modes[i];
    result.moments.scatter(batch, moments.data());

    for (unsigned l = 0; l < batch.size; ++l)
    {
      const unsigned cell = batch.cells[l];
      result.norms[cell] = RoundedNorm(values, l, Rounding::coarse);
      if (jumps || !rules.problem.given_flux.empty() || rules.problem.own_flux)
        result.norms[cell].is_exact = false; // tau is not the flux that the bound measures from.
      store_weight(cell, values.mean_metric(l));
      const bool degenerate = !(bounds.least_determinant[l] > 0.);
      const double determinant =
          (degenerate ? values.least_determinant : bounds.least_determinant)[l];
      result.cells[cell] = {load_norm[l],
                            remainder[l],
                            values.least_coefficient[l],
                            values.least_reaction[l] * (determinant / values.least_determinant[l]),
                            determinant,
                            bounds.stretch_squared[l],
                            degenerate,
                            has_interior};
    }
  }

private:
  /// Up to degree 2, a box with a constant diagonal coefficient has only rounding in these modes.
  /// Then tau does without them, and the result is false.
  HYPERCIRCLE_VECTORIZED bool store_interior(const Batch &batch)
  {
    for (unsigned i = 0; i < interior.size(); ++i)
      interior[i] = flux[space.interior_modes[i]];
    const Lanes excess =
        norm(interior.data(), interior.size()) - 1e-13 * norm(flux.data(), flux.size());
    for (unsigned l = 0; l < batch.size; ++l)
      if (!(excess[l] < 0.))
      {
        result.interiors.scatter(batch, interior.data());
        return true;
      }
    for (const unsigned i : space.interior_modes)
      flux[i] = 0.;
    return false;
  }

  void store_weight(const unsigned cell, SmallMatrix<double> metric)
  {
    const double factor = RoundedNorm::factor(result.norms[cell].log_scale);
    for (Coordinates &row : metric)
      row = (1. / factor) * row;
    SmallMatrix<double> inverse{};
    invert(mesh.dim(), metric, inverse);
    double *out = result.weights[cell];
    for (unsigned i = 0; i < mesh.dim(); ++i)
      for (unsigned j = 0; j <= i; ++j)
        *out++ = inverse[i][j] / factor;
    *out = factor;
  }

  const Mesh &mesh;
  const HdivSpace &space;
  const CellRules &rules;
  const std::optional<FEField> &jumps;
  FluxColumn &result;
  CellValues values;
  ShapeBounds bounds;
  HdivTable table;
  TensorProduct to_modes, to_values;
  Indices places;
  LaneVector field, tau, flux, traces, interior, moments, modes;
};
} // namespace

FluxColumn::FluxColumn(const std::shared_ptr<ColumnData> &given, const ByDegree<HdivSpace> &spaces)
    : FluxResiduals{given,
                    given->rules,
                    given->neumann,
                    ZeroedVector<RoundedNorm>(given->rules.mesh.n_owned),
                    ZeroedVector<CellSummary>(given->rules.mesh.n_owned),
                    {}}
{
  const Mesh &mesh = rules.mesh;
  const FEField &solution = rules.solution;
  const Problem &problem = rules.problem;
  traces = mesh.make_data(mesh.n_cells(), rules.degrees,
                          [&](const unsigned k)
                          { return std::max(2 * spaces[k].trace_size(), spaces[k].size()); });
  interiors = mesh.make_data(mesh.n_owned, rules.degrees,
                             [&](const unsigned k) { return spaces[k].interior_modes.size(); });
  moments = mesh.make_data(mesh.n_cells(), rules.degrees,
                           [&](const unsigned k) { return moment_space(spaces[k]).size(); });
  weights = CellData(mesh.n_owned, mesh.dim() * (mesh.dim() + 1) / 2 + 1);

  std::optional<FEField> jumps;
  if (solution.family == ElementFamily::discontinuous && problem.symmetry != 0.)
    jumps = lift_jumps(mesh, rules.in_flux, problem);
  given->rules.visit(
      [&](const CellRule &rule, const Indices &chunk)
      {
        ResidualWorker worker(rules, spaces[rule.degree], spaces[solution.degrees[chunk[0]]], rule,
                              jumps, *this);
        for (const Batch &batch : batches(chunk))
          worker.work(batch);
      });
  mesh.import(traces,
              [&](const unsigned cell)
              {
                const unsigned n = spaces[rules.degrees[cell]].trace_size();
                return std::pair(n, n);
              });
  mesh.import(moments);
  mesh.import(weights);
  boundary = with_stiff_faces(mesh, problem.boundary, neumann, norms);
}

Lanes FluxColumn::gather_weights(const Batch &batch, LaneMatrix &weight) const
{
  std::array<Lanes, 7> entries;
  weights.gather(batch, entries.data());
  const auto &[axes, flips] = batch.symmetry;
  for (unsigned i = 0; i < rules.mesh.dim(); ++i)
    for (unsigned j = 0; j <= i; ++j)
      weight[i][j] = weight[j][i] =
          (bit(flips, i) == bit(flips, j) ? 1. : -1.) * entries[packed_index(axes[i], axes[j])];
  return entries[weights.width() - 1];
}
} // namespace hypercircle::internal
