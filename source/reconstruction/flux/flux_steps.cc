#include "reconstruction/flux/flux_steps.h"

#include "patch/steps.h"

namespace hypercircle::internal
{
namespace
{
/// The square that the steps minimise, on a chunk of cells.
class Objective
{
public:
  Objective(const FluxResiduals &residuals, const ReconstructedFlux &flux,
            const CellOperators &operators, const CellRule &rule)
      : residuals(residuals), rules(residuals.rules), flux(flux), space(operators.space),
        constraints(operators.constraints), values(rule.values(rules.mesh, rules.problem)),
        table(space, values.rule),
        trace_modes(residuals.neumann.space.places_of(space.face_scalars, space.face_modes)),
        modes(space.size()), field(std::size_t{rules.mesh.dim()} * values.size()),
        gradient(field.size()), misfits(constraints.rows()), penalties(constraints.rows())
  {
  }

  /// Stores minus half its derivative at sigma, and returns about its value.
  Lanes descent(const Batch &batch, CellData &result)
  {
    evaluate(batch, flux.sigma);
    if (rules.transport_and_flux)
      rules.transport_and_flux->add_flux(values, field.data());
    values.apply_inverse_metric(field.data(), field.data());
    values.gradient(rules.in_flux, gradient.data());
    std::transform(gradient.begin(), gradient.end(), field.begin(), field.begin(), std::plus<>());
    table.project(field.data(), modes.data());
    Lanes value = values.gradient_norm_squared(field.data());
    if (read_penalties(batch))
    {
      read_misfits(batch);
      value += add_penalties();
    }
    for (Lanes &mode : modes)
      mode *= -1.;
    result.scatter(batch, modes.data());
    return value;
  }

  /// Half its second derivative.
  void apply(const Batch &batch, const CellData &direction, CellData &image)
  {
    evaluate(batch, direction);
    const bool has_penalties = read_penalties(batch);
    if (has_penalties)
      multiply(constraints, modes.data(), misfits.data());
    values.apply_inverse_metric(field.data(), field.data());
    table.project(field.data(), modes.data());
    if (has_penalties)
      std::ignore = add_penalties();
    image.scatter(batch, modes.data());
  }

private:
  void evaluate(const Batch &batch, const CellData &data)
  {
    values.reinit(batch);
    data.gather(batch, modes.data());
    table.evaluate(modes.data(), field.data());
  }

  /// 1 / alpha' for the traces on stiff faces, and 1 / c' for a divergence that is not imposed.
  bool read_penalties(const Batch &batch)
  {
    bool has_any = false;
    for (unsigned l = 0; l < n_lanes; ++l)
      for (unsigned i = 0; i < penalties.size(); ++i)
      {
        const unsigned cell = batch.cells[l];
        const unsigned face = i / space.face_size();
        const bool is_trace = i < space.trace_size();
        const bool counts =
            is_trace ? residuals.boundary.is_stiff(cell, face) : flux.cells[cell].is_penalised;
        penalties[i][l] = !counts ? 0.
                                  : 1. / (is_trace ? residuals.neumann.least_robin(cell, face)
                                                   : residuals.cells[cell].least_reaction);
        has_any = has_any || counts;
      }
    return has_any;
  }

  void read_misfits(const Batch &batch)
  {
    const unsigned m = space.face_size();
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const unsigned cell = batch.cells[l];
      for (unsigned i = 0; i < space.trace_size(); ++i)
        misfits[i][l] =
            flux.trace(cell, i) + residuals.neumann.modes(cell, i / m)[trace_modes[i % m]];
      for (unsigned i = 0; i < space.divergence_modes.size(); ++i)
        misfits[space.trace_size() + i][l] = flux.imbalances[cell][space.divergence_modes[i]];
    }
  }

  /// Returns their share of the square.
  Lanes add_penalties()
  {
    for (std::size_t i = 0; i < misfits.size(); ++i)
      penalties[i] *= misfits[i];
    multiply(constraints.transposed_view(), penalties.data(), modes.data(), Write::add);
    return dot(penalties.data(), misfits.data(), misfits.size());
  }

  const FluxResiduals &residuals;
  const CellRules &rules;
  const ReconstructedFlux &flux;
  const HdivSpace &space;
  const Matrix &constraints;
  CellValues values;
  const HdivTable table;
  const Indices trace_modes;
  LaneVector modes, field, gradient, misfits, penalties;
};

/// The sum of the patch problems without data, and of the problems for the bubbles of each cell.
class FluxPreconditioner
{
public:
  FluxPreconditioner(const FluxReconstruction &reconstruction, ByDegree<CellOperators> &operators,
                     FluxPatches &problems)
      : mesh(reconstruction.mesh), degrees(reconstruction.degrees), operators(operators),
        problems(problems)
  {
  }

  std::vector<CellData> operator()(const std::vector<CellData> &residuals) const
  {
    std::vector<CellData> traces(residuals.size());
    for (std::size_t i = 0; i < residuals.size(); ++i)
    {
      traces[i] = mesh.make_data(mesh.n_cells(), degrees,
                                 [&](const unsigned k) { return operators[k].space.trace_size(); });
      for_each_degree(
          mesh, 2,
          [&](const CellRule &rule, const Indices &cells)
          { restrict(operators[rule.degree], cells, residuals[i], traces[i]); },
          degrees);
      mesh.import(traces[i]);
    }
    traces = problems.respond(traces);
    std::vector<CellData> results = residuals;
    for (std::size_t i = 0; i < residuals.size(); ++i)
      for_each_degree(
          mesh, 2,
          [&](const CellRule &rule, const Indices &cells)
          { extend(operators[rule.degree], cells, traces[i], results[i]); },
          degrees);
    return results;
  }

private:
  static void restrict(CellOperators &own, const Indices &cells, const CellData &residuals,
                       CellData &forces)
  {
    LaneVector modes(own.space.size());
    LaneVector traces(own.space.trace_size());
    for (const Batch &batch : batches(cells))
    {
      residuals.gather(batch, modes.data());
      own.norms.multiply(
          batch, [&](const unsigned norm) { return own.transposed_extension(norm); }, modes.data(),
          traces.data());
      forces.scatter(batch, traces.data());
    }
  }

  /// The fields hold the residuals before.
  static void extend(CellOperators &own, const Indices &cells, const CellData &traces,
                     CellData &fields)
  {
    const FieldBasis &bubbles = own.bubbles(false).sparse;
    LaneVector data(own.constraints.rows(), 0.);
    LaneVector modes(own.space.size());
    LaneVector loads(bubbles.combine.columns());
    LaneVector shares(bubbles.combine.columns());
    for (const Batch &batch : batches(cells))
    {
      if (!loads.empty())
      {
        fields.gather(batch, modes.data());
        bubbles.test.apply(modes.data(), loads.data());
        own.norms.multiply(
            batch, [&](const unsigned norm) { return own.bubble_solver(norm, false); },
            loads.data(), shares.data());
      }
      traces.gather(batch, data.data());
      own.norms.multiply(
          batch, [&](const unsigned norm) { return own.extension(norm); }, data.data(),
          modes.data());
      // They count as often as a face does.
      const Lanes factor = own.space.kind.face().n_corners() * own.norms.greatest_factor({batch});
      for (Lanes &share : shares)
        share *= factor;
      if (!loads.empty())
        bubbles.combine.apply(shares.data(), modes.data(), Write::add);
      fields.scatter(batch, modes.data());
    }
  }

  const Mesh &mesh;
  const Degrees &degrees;
  ByDegree<CellOperators> &operators;
  FluxPatches &problems;
};

/// Adds to sigma, and measures again what that changes.
void add_change(const HdivSpace &space, const Indices &cells,
                const std::function<void(const Batch &, Lanes *)> &write_change,
                ReconstructedFlux &flux)
{
  LaneVector modes(space.size());
  LaneVector added(space.size());
  LaneVector sum(added.size());
  const auto add_to =
      [&](CellData &data, const Batch &batch, const Lanes *values, const unsigned size)
  {
    data.gather(batch, 0, size, sum.data());
    std::transform(values, values + size, sum.begin(), sum.begin(), std::plus<>());
    data.scatter(batch, size, sum.data());
  };
  for (const Batch &batch : batches(cells))
  {
    write_change(batch, modes.data());
    add_to(flux.sigma, batch, modes.data(), space.size());
    const Lanes size = norm(sum.data(), space.size());
    space.divergence(modes.data(), added.data());
    add_to(flux.imbalances, batch, added.data(), space.scalars.size());
    const Lanes rest = norm(&sum[1], space.scalars.size() - 1);
    for (unsigned l = 0; l < batch.size; ++l)
    {
      FluxOnCell &cell = flux.cells[batch.cells[l]];
      cell = {-sum[0][l], rest[l], size[l], 0., 0., false, cell.is_penalised};
    }
  }
}
} // namespace

std::vector<ReconstructedFlux>
improve_fluxes(const FluxReconstruction &reconstruction, const std::vector<FluxColumn> &columns,
               const CoupledSteps *coupling, ByDegree<CellOperators> &operators,
               FluxPatches &problems, std::vector<ReconstructedFlux> fluxes)
{
  const Mesh &mesh = reconstruction.mesh;
  const auto visit =
      [&](const std::size_t i, const std::function<void(Objective &, const Batch &)> &work)
  {
    columns[i].rules.revisit(
        [&](const CellRule &rule, const Indices &cells)
        {
          Objective objective(columns[i], fluxes[i], operators[rule.degree], rule);
          for (const Batch &batch : batches(cells))
            work(objective, batch);
        });
  };
  ColumnSystems systems{
      FluxPreconditioner(reconstruction, operators, problems), {}, coupling != nullptr};
  Stopping stopping{reconstruction.steps};
  std::vector<CellData> descents(columns.size());
  std::transform(fluxes.begin(), fluxes.end(), descents.begin(),
                 std::mem_fn(&ReconstructedFlux::sigma));
  if (coupling != nullptr)
  {
    stopping.square = coupling->descend(descents);
    stopping.share = 0.2;
    stopping.steps = std::max(stopping.steps, coupling->least_steps());
    systems.apply = [&](const std::vector<CellData> &directions, std::vector<CellData> &images)
    { coupling->apply(directions, images); };
  }
  else
  {
    for (unsigned i = 0; i < columns.size(); ++i)
    {
      std::vector<double> squares(mesh.n_owned);
      visit(i, [&](Objective &objective, const Batch &batch)
            { scatter(batch, objective.descent(batch, descents[i]), squares); });
      stopping.square[i] = mesh.sum(squares);
    }
    systems.apply = [&](const std::vector<CellData> &directions, std::vector<CellData> &images)
    {
      for (std::size_t i = 0; i < columns.size(); ++i)
        visit(i, [&](Objective &objective, const Batch &batch)
              { objective.apply(batch, directions[i], images[i]); });
    };
  }
  const std::vector<CellData> changes = take_steps(mesh, systems, std::move(descents), stopping);

  for (std::size_t i = 0; i < columns.size(); ++i)
    for_each_degree(
        mesh, 2,
        [&](const CellRule &rule, const Indices &cells)
        {
          add_change(
              reconstruction.spaces[rule.degree], cells,
              [&](const Batch &batch, Lanes *out) { changes[i].gather(batch, out); }, fluxes[i]);
        },
        reconstruction.degrees);
  return fluxes;
}

std::vector<ReconstructedFlux> with_traces(const FluxReconstruction &reconstruction,
                                           ByDegree<CellOperators> &operators,
                                           const std::vector<CellData> &traces,
                                           std::vector<ReconstructedFlux> fluxes)
{
  for (std::size_t i = 0; i < traces.size(); ++i)
  {
    const auto work = [&](const CellRule &rule, const Indices &cells)
    {
      CellOperators &own = operators[rule.degree];
      LaneVector data(own.constraints.rows(), 0.);
      const auto extend = [&](const Batch &batch, Lanes *out)
      {
        traces[i].gather(batch, data.data());
        own.norms.multiply(
            batch, [&](const unsigned norm) { return own.extension(norm); }, data.data(), out);
      };
      add_change(own.space, cells, extend, fluxes[i]);
    };
    for_each_degree(reconstruction.mesh, 2, work, reconstruction.degrees);
  }
  return fluxes;
}
} // namespace hypercircle::internal
