#include "reconstruction/flux/flux_reconstruction.h"

#include "algebra/conjugate_gradients.h"
#include "reconstruction/flux/flux_steps.h"

namespace hypercircle::internal
{
namespace
{
/// Completes sigma inside the cells, from the traces of the patches.
class Interior
{
public:
  /// The norms are those of @p residuals, the first column.
  Interior(CellOperators &operators, const FluxColumn &residuals, const unsigned degree)
      : space(operators.space), holds_flux_of_boxes(!space.is_subspace() && space.degree >= degree),
        operators(operators), residuals(residuals),
        data(space.trace_size() + space.divergence_modes.size()), correction(space.size()),
        bubble(space.size()), first_image(space.size()), flux(space.size()),
        traces(space.trace_size()), modes(moment_space(space).size())
  {
  }

  /// Takes the rows of FluxPatches::equilibrate(), which may be those of sigma. The result holds
  /// the moments before. The first column of a batch comes first.
  HYPERCIRCLE_VECTORIZED void complete(const Batch &batch, const FluxColumn &column,
                                       const CellData &rows, ReconstructedFlux &result)
  {
    const NormTable &norms = operators.norms;
    rows.gather(batch, 0, traces.size(), data.data());
    result.imbalances.gather(batch, modes.data());
    Lanes *target = &data[traces.size()];
    for (unsigned i = 0; i < space.divergence_modes.size(); ++i)
      target[i] = modes[space.divergence_modes[i]];
    norms.multiply(
        batch, [&](const unsigned norm) { return operators.extension(norm); }, data.data(),
        correction.data());
    improve(batch);

    // What the correction's divergence really misses, whether by design or by rounding.
    space.divergence(correction.data(), modes.data());
    for (unsigned i = 0; i < space.divergence_modes.size(); ++i)
      modes[space.divergence_modes[i]] -= target[i];
    result.imbalances.scatter(batch, space.scalars.size(), modes.data());
    const Lanes rest = norm(&modes[1], space.scalars.size() - 1);

    gather_tau(batch, column, rows);
    for (unsigned i = 0; i < flux.size(); ++i)
      flux[i] = correction[i] - flux[i];
    result.sigma.scatter(batch, flux.data());
    const Lanes size = norm(flux.data(), flux.size());

    const auto is_box = [&](const unsigned cell)
    { return holds_flux_of_boxes && residuals.norms[cell].is_exact; };
    Lanes squared = 0.;
    Lanes product = 0.;
    if (LaneMatrix weight; std::any_of(batch.cells.begin(), batch.cells.end(), is_box))
    {
      std::ignore = residuals.gather_weights(batch, weight);
      space.apply_mass(weight, correction.data(), bubble.data());
      squared = dot(correction.data(), bubble.data(), bubble.size());
      if (&column == &residuals)
        bubble.swap(first_image);
      else
        product = dot(correction.data(), first_image.data(), first_image.size());
    }
    for (unsigned l = 0; l < batch.size; ++l)
      result.cells[batch.cells[l]] = {-modes[0][l],
                                      rest[l],
                                      size[l],
                                      squared[l],
                                      product[l],
                                      is_box(batch.cells[l]) &&
                                          column.norms[batch.cells[l]].is_exact,
                                      norms.norms[norms.index[batch.cells[l]]].reaction > 0. &&
                                          column.cells[batch.cells[l]].least_reaction > 0.};
  }

private:
  HYPERCIRCLE_VECTORIZED void gather_tau(const Batch &batch, const FluxColumn &column,
                                         const CellData &rows)
  {
    const bool has_interior =
        std::any_of(batch.cells.begin(), batch.cells.end(),
                    [&](const unsigned cell) { return column.cells[cell].has_interior; });
    if (has_interior)
      column.interiors.gather(batch, bubble.data());
    for (unsigned i = 0; i < space.interior_modes.size(); ++i)
      flux[space.interior_modes[i]] = has_interior ? bubble[i] : Lanes(0.);
    rows.gather(batch, traces.size(), traces.size(), traces.data());
    space.fit_to_traces(traces.data(), flux.data());
  }

  /// Where the norm is rounded, finds the bubble that makes the correction least in the mean
  /// metric.
  [[gnu::noinline]] void improve(const Batch &batch)
  {
    const NormTable &norms = operators.norms;
    const auto is_rounded = [&](const unsigned cell) { return norms.keeps_digits[cell] == 0; };
    if (std::none_of(batch.cells.begin(), batch.cells.end(), is_rounded))
      return;
    const Lanes penalties = norms.penalties(batch);
    const bool has_reaction = !is_zero(penalties);
    const FieldBasis &bubbles = operators.bubbles(has_reaction).sparse;
    if (bubbles.combine.columns() == 0)
      return;
    LaneMatrix weight;
    const Lanes factor = residuals.gather_weights(batch, weight);
    LaneVector residual(bubbles.combine.columns());
    LaneVector change;
    LaneVector missed(has_reaction ? space.divergence_modes.size() : 0);
    // Returns the norm without the penalty.
    const auto test = [&](const LaneVector &field, const Lanes *target, Lanes *out)
    {
      space.apply_mass(weight, field.data(), flux.data());
      const Lanes square = target == nullptr ? 0. : dot(field.data(), flux.data(), flux.size());
      if (has_reaction)
        operators.add_penalty(penalties, field.data(), target, missed.data(), flux.data());
      bubbles.test.apply(flux.data(), out);
      return square;
    };
    Lanes enough = 1e-4 * test(correction, &data[traces.size()], residual.data()) / factor;
    for (unsigned l = 0; l < n_lanes; ++l)
      if (!is_rounded(batch.cells[l]))
        enough[l] = std::numeric_limits<double>::infinity();
    std::ignore = solve_iteratively(
        [&](const Lanes *in, Lanes *out)
        {
          bubbles.combine.apply(in, bubble.data());
          std::ignore = test(bubble, nullptr, out);
        },
        [&](const Lanes *in, Lanes *out)
        {
          norms.multiply(
              batch,
              [&](const unsigned norm) { return operators.bubble_solver(norm, has_reaction); }, in,
              out);
        },
        residual, change, enough);
    bubbles.combine.apply(change.data(), correction.data(), Write::subtract);
  }

  const HdivSpace &space;
  const bool holds_flux_of_boxes;
  CellOperators &operators;
  const FluxColumn &residuals;
  LaneVector data, correction, bubble, first_image, flux, traces, modes;
};

/// All that is built from the norms of the cells.
struct FluxOperators
{
  FluxOperators(const FluxReconstruction &reconstruction, const FluxColumn &first, NormTable table,
                const MakePatchConditions conditions, const bool responds)
      : spaces(reconstruction.spaces), degrees(reconstruction.degrees), norms(std::move(table)),
        of_cells(reconstruction.mesh.by_degree(
            [&](const unsigned k)
            { return CellOperators(reconstruction.mesh, spaces[k], norms); })),
        of_patches(reconstruction.patches, first, degrees, of_cells, conditions, responds)
  {
  }

  const ByDegree<HdivSpace> spaces;
  const Degrees degrees;
  const NormTable norms;
  ByDegree<CellOperators> of_cells;
  FluxPatches of_patches;
};
} // namespace

double ReconstructedFlux::trace(const unsigned cell, const unsigned i) const
{
  return origin->spaces[origin->degrees[cell]].trace(sigma[cell], i);
}

EquilibratedRows FluxReconstruction::operator()(std::vector<FluxColumn> columns,
                                                const RowCoupling *coupling) const
{
  Assert(!columns.empty(), dealii::ExcInternalError());
  std::vector<CellData> rows;
  rows.reserve(columns.size());
  for (FluxColumn &column : columns)
  {
    Assert(column.rules.degrees == degrees,
           dealii::ExcMessage("A column needs the degrees of the patches."));
    column.boundary = columns[0].boundary; // The stiff faces of the first count for all.
    rows.push_back(std::move(column.traces));
  }
  const CoupledPatches *own_patches =
      coupling == nullptr ? nullptr : std::get_if<CoupledPatches>(&coupling->method);
  const CoupledSteps *coupled_steps =
      coupling == nullptr || own_patches != nullptr ? nullptr : std::get<0>(coupling->method).get();
  const MakePatchConditions conditions =
      coupled_steps == nullptr ? nullptr : coupled_steps->patch_conditions();
  NormTable norms(mesh, columns[0].norms);
  const bool responds = steps > 0 || coupling != nullptr;
  const auto shared = mesh.keep<FluxOperators>(
      [&]
      {
        return std::make_shared<FluxOperators>(*this, columns[0], std::move(norms), conditions,
                                               responds);
      },
      [&](const FluxOperators &old)
      {
        const HdivSpace &space = old.spaces[mesh.degree];
        return space.degree == spaces[mesh.degree].degree &&
               space.divergence_modes == spaces[mesh.degree].divergence_modes &&
               old.norms == norms && old.of_patches.serves(columns[0], conditions, responds);
      });
  ByDegree<CellOperators> &operators = shared->of_cells;
  FluxPatches &problems = shared->of_patches;
  rows = own_patches != nullptr ? (*own_patches)(*this, columns, std::move(rows))
                                : problems.equilibrate(columns, std::move(rows));

  const auto size = [&](const unsigned k) { return spaces[k].size(); };
  const bool is_in_place =
      std::all_of(mesh.degrees.begin(), mesh.degrees.end(),
                  [&](const unsigned k) { return size(k) >= 2 * spaces[k].trace_size(); });
  std::vector<ReconstructedFlux> results(columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i)
    results[i] = {this,
                  is_in_place ? std::move(rows[i]) : mesh.make_data(mesh.n_owned, degrees, size),
                  std::move(columns[i].moments), ZeroedVector<FluxOnCell>(mesh.n_owned)};
  const auto work = [&](const CellRule &rule, const Indices &cells)
  {
    Interior interior(operators[rule.degree], columns[0], rule.degree);
    for (const Batch &batch : batches(cells))
      for (std::size_t i = 0; i < columns.size(); ++i)
        interior.complete(batch, columns[i], is_in_place ? results[i].sigma : rows[i], results[i]);
  };
  for_each_degree(mesh, 2, work, degrees);
  rows.clear();
  for (std::size_t i = 0; i < columns.size(); ++i)
  {
    results[i].sigma.cover(mesh.n_owned);
    columns[i].interiors = {};
  }
  LiftedDefects lifted;
  const auto lift_defects = [&]
  {
    auto [traces, defects] = coupling->lift_defects(results);
    results = with_traces(*this, operators, traces, std::move(results));
    return std::move(defects);
  };
  if (coupling != nullptr)
    lifted = lift_defects();
  if (coupled_steps != nullptr || (coupling == nullptr && steps > 0))
    results =
        improve_fluxes(*this, columns, coupled_steps, operators, problems, std::move(results));
  // On curved cells the steps keep the moments only nearly.
  if (coupled_steps != nullptr && mesh.geometry_degree > 1)
    lift_defects();
  return {{std::make_move_iterator(columns.begin()), std::make_move_iterator(columns.end())},
          std::move(results),
          std::move(lifted)};
}
} // namespace hypercircle::internal
