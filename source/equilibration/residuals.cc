#include "equilibration/residuals.h"

#include "patch/shape_bounds.h"

namespace hypercircle::internal
{
namespace
{
class ResidualWorker
{
public:
  ResidualWorker(const Mesh &mesh, const Problem &problem, const HdivSpace &space,
                 const HdivSpace &of_tau, const Rung &rung, Residuals &result)
      : mesh(mesh), space(space), rung(rung), result(result),
        values(mesh, problem, Rule::gauss(mesh.kind, rung.n_points)), bounds(mesh),
        table(of_tau, values.rule),
        to_modes(Space::modal(mesh.kind, space.degree + 1).integrals(values.rule)),
        to_values(space.scalars.values(values.rule)),
        raised(space.scalars.raise(space.divergence_modes)), places(space.places_of(of_tau)),
        field(std::size_t{mesh.dim} * values.size()), tau(of_tau.size()), flux(space.size(), 0.),
        traces(space.trace_size()), moments(to_modes.rows()), modes(to_values.columns())
  {
  }

  void work(const Batch &batch, Indices &unsettled)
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
    Lanes matched_squared = 0.;
    for (unsigned i = 0; i < raised.size(); ++i)
    {
      moments[raised[i]] += modes[space.divergence_modes[i]];
      matched_squared += moments[raised[i]] * moments[raised[i]];
    }
    result.moments.scatter(batch, moments.data());

    for (unsigned l = 0; l < batch.size; ++l)
    {
      const unsigned cell = batch.cells[l];
      // Where the remainder matters beside the rest of the residual, it must have converged.
      const bool matters =
          remainder[l] > 0.1 * std::sqrt(matched_squared[l]) + 1e-12 * load_norm[l];
      const bool changed =
          std::abs(remainder[l] - result.constants[cell].remainder) > 1e-3 * remainder[l];
      // A multilinear det J raises the degree of the source by no more than the rule can take.
      const bool needs_determinant = mesh.geometry_degree > 1 || !values.reaction().empty();
      if ((matters && changed) ||
          rung.too_low_for(needs_determinant ? values.variation(l)
                                             : values.coefficient_variation(l)))
        unsettled.push_back(cell);
      result.norms[cell] = RoundedNorm(values, l, Rounding::coarse);
      store_weight(cell, values.mean_metric(l));
      result.constants[cell] = constants(l, remainder[l]);
      result.constants[cell].load = load_norm[l];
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
    c.remainder = remainder;
    c.variation = values.variation(l);
    c.least_coefficient = values.least_coefficient[l];
    c.least_reaction = values.least_reaction[l];
    c.degenerate = !(bounds.least_determinant[l] > 0.);
    const double determinant =
        (c.degenerate ? values.least_determinant : bounds.least_determinant)[l];
    c.resistance = bounds.stretch_squared[l] / (determinant * c.least_coefficient);
    c.friedrichs_weight = 1. / determinant;
    const bool convex = mesh.cells[cell].affine || (mesh.dim == 2 && mesh.geometry_degree == 1);
    c.oscillation =
        convex ? mesh.diameter(cell) / pi * remainder / std::sqrt(determinant * c.least_coefficient)
               : std::sqrt(c.resistance) * mesh.kind.poincare_constant() * remainder;
    return c;
  }

  const Mesh &mesh;
  const HdivSpace &space;
  const Rung &rung;
  Residuals &result;
  CellValues values;
  ShapeBounds bounds;
  HdivTable table;
  TensorProduct to_modes, to_values;
  Indices raised, places;
  LaneVector field, tau, flux, traces, moments, modes;
};
} // namespace

Residuals::Residuals(const Mesh &mesh, const Problem &problem, const ByDegree<HdivSpace> &spaces,
                     const Degrees &degrees, Ladder &ladder)
    : flux(mesh.make_data(mesh.n_owned, degrees,
                          [&](const unsigned k) { return spaces[k].size(); })),
      traces(mesh.make_data(mesh.n_cells(), degrees,
                            [&](const unsigned k) { return spaces[k].trace_size(); })),
      moments(mesh.make_data(mesh.n_cells(), degrees,
                             [&](const unsigned k)
                             { return Space::modal(mesh.kind, spaces[k].degree + 1).size(); })),
      weights(mesh.n_owned, mesh.dim * (mesh.dim + 1) / 2 + 1), norms(mesh.n_owned),
      constants(mesh.n_owned)
{
  ladder.climb(
      [&](const Rung &rung, const Indices &cells)
      {
        ResidualWorker worker(mesh, problem, spaces[rung.degree],
                              spaces[mesh.cells[cells[0]].degree], rung, *this);
        Indices unsettled;
        for_each_batch(cells, [&](const Batch &batch) { worker.work(batch, unsettled); });
        return unsettled;
      });
  mesh.import(traces);
  mesh.import(moments);
  mesh.import(weights);
  ladder.resolve([&](const unsigned cell) { return constants[cell].variation; });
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
