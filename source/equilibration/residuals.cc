#include "equilibration/residuals.h"

#include "patch/shape_bounds.h"

namespace hypercircle::internal
{
namespace
{
class ResidualWorker
{
public:
  ResidualWorker(const CellRules &rules, const HdivSpace &space, const HdivSpace &of_tau,
                 const CellRule &rule, Residuals &result)
      : mesh(rules.mesh), space(space), rules(rules), result(result),
        values(rule.values(mesh, rules.problem)), bounds(mesh), table(of_tau, values.rule),
        to_modes(Space::modal(mesh.kind, space.degree + 1).integrals(values.rule)),
        to_values(space.scalars.values(values.rule)),
        raised(space.scalars.raise(space.divergence_modes)), places(space.places_of(of_tau)),
        field(std::size_t{mesh.dim} * values.size()), tau(of_tau.size()), flux(space.size(), 0.),
        traces(space.trace_size()), moments(to_modes.rows()), modes(to_values.columns())
  {
  }

  void work(const Batch &batch)
  {
    values.reinit(batch);
    bounds.reinit(values);
    values.solution_flux(field.data());
    table.project(field.data(), (tau.size() == flux.size() ? flux : tau).data());
    for (unsigned i = 0; tau.size() < flux.size() && i < tau.size(); ++i)
      flux[places[i]] = tau[i];
    space.traces(flux.data(), traces.data());
    result.flux.scatter(batch, flux.data());
    result.traces.scatter(batch, traces.data());

    Lanes *load = field.data();
    values.load(load);
    const Lanes load_norm = sqrt(values.integrate(load, load));
    to_modes.apply(load, moments.data());
    std::fill(modes.begin(), modes.end(), Lanes(0.));
    for (unsigned i = 0; i < raised.size(); ++i)
      modes[space.divergence_modes[i]] = moments[raised[i]];
    to_values.apply(modes.data(), load, Write::subtract);
    const Lanes remainder = sqrt(values.integrate(load, load));

    space.divergence(flux.data(), modes.data());
    for (unsigned i = 0; i < raised.size(); ++i)
      moments[raised[i]] += modes[space.divergence_modes[i]];
    result.moments.scatter(batch, moments.data());

    const Lanes variation = values.greatest_determinant() / values.least_determinant;
    for (unsigned l = 0; l < batch.size; ++l)
    {
      const unsigned cell = batch.cells[l];
      result.norms[cell] = RoundedNorm(values, l, Rounding::coarse);
      store_weight(cell, values.mean_metric(l));
      result.constants[cell] = constants(l, remainder[l]);
      result.constants[cell].load = load_norm[l];
      result.constants[cell].variation = variation[l];
    }
  }

private:
  void store_weight(const unsigned cell, SmallMatrix<double> metric)
  {
    const double factor = RoundedNorm::factor(result.norms[cell].log_scale);
    for (Coordinates &row : metric)
      row = (1. / factor) * row;
    SmallMatrix<double> inverse{};
    invert(mesh.dim, metric, inverse);
    double *out = result.weights[cell];
    for (unsigned i = 0; i < mesh.dim; ++i)
      for (unsigned j = 0; j <= i; ++j)
        *out++ = inverse[i][j] / factor;
    *out = factor;
  }

  CellConstants constants(const unsigned l, const double remainder) const
  {
    const unsigned cell = values.batch.cells[l];
    CellConstants c;
    // Without det J as a factor, and without c u_h beside it, the rest is orthogonal to all that
    // the points hold.
    const double rest = rules[cell].load_rest;
    c.remainder = rest > 0. && mesh.cells[cell].affine && values.reaction().empty()
                      ? std::hypot(remainder, rest)
                      : remainder + rest;
    c.least_coefficient = values.least_coefficient[l];
    c.degenerate = !(bounds.least_determinant[l] > 0.);
    const double determinant =
        (c.degenerate ? values.least_determinant : bounds.least_determinant)[l];
    c.least_reaction = values.least_reaction[l] * (determinant / values.least_determinant[l]);
    c.resistance = bounds.stretch_squared[l] / (determinant * c.least_coefficient);
    c.friedrichs_weight = 1. / determinant;
    const bool convex = mesh.cells[cell].affine || (mesh.dim == 2 && mesh.geometry_degree == 1);
    c.poincare = convex ? mesh.diameter(cell) / pi / std::sqrt(determinant * c.least_coefficient)
                        : std::sqrt(c.resistance) * mesh.kind.poincare_constant();
    return c;
  }

  const Mesh &mesh;
  const HdivSpace &space;
  const CellRules &rules;
  Residuals &result;
  CellValues values;
  ShapeBounds bounds;
  HdivTable table;
  TensorProduct to_modes, to_values;
  Indices raised, places;
  LaneVector field, tau, flux, traces, moments, modes;
};
} // namespace

Residuals::Residuals(CellRules &rules, const ByDegree<HdivSpace> &spaces, const Degrees &degrees)
    : mesh(rules.mesh), flux(mesh.make_data(mesh.n_owned, degrees,
                                            [&](const unsigned k) { return spaces[k].size(); })),
      traces(mesh.make_data(mesh.n_cells(), degrees,
                            [&](const unsigned k) { return spaces[k].trace_size(); })),
      moments(mesh.make_data(mesh.n_cells(), degrees,
                             [&](const unsigned k)
                             { return Space::modal(mesh.kind, spaces[k].degree + 1).size(); })),
      weights(mesh.n_owned, mesh.dim * (mesh.dim + 1) / 2 + 1), norms(mesh.n_owned),
      constants(mesh.n_owned)
{
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        ResidualWorker worker(rules, spaces[rule.degree], spaces[mesh.cells[cells[0]].degree], rule,
                              *this);
        for_each_batch(cells, [&](const Batch &batch) { worker.work(batch); });
      });
  mesh.import(traces);
  mesh.import(moments);
  mesh.import(weights);
  rules.resolve_determinants([&](const unsigned cell) { return constants[cell].variation; });
}

Lanes Residuals::gather_weights(const Batch &batch, LaneMatrix &weight) const
{
  std::array<Lanes, 7> entries;
  weights.gather(batch, entries.data());
  unsigned k = 0;
  for (unsigned i = 0; k + 1 < weights.width(); ++i)
    for (unsigned j = 0; j <= i; ++j)
      weight[i][j] = weight[j][i] = entries[k++];
  return entries[k];
}
} // namespace hypercircle::internal
