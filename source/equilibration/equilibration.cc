#include "equilibration/equilibration.h"

#include "equilibration/defect.h"
#include "equilibration/dirichlet_lifting.h"
#include "equilibration/patch_problem.h"
#include "patch/conformity.h"
#include "reference/conjugate_gradients.h"

namespace hypercircle::internal
{
namespace
{
/// One cell's terms of the bound. The first three act on the gradient of the error.
struct CellTerms
{
  double squared() const
  {
    const double gradient = flux + oscillation + neumann;
    return gradient * gradient + reaction * reaction;
  }

  double flux = 0.;
  double oscillation = 0.;
  double neumann = 0.;
  double reaction = 0.;
  double defect = 0.;     ///< The integral of the residual, unless the reaction term covers it.
  double cancelling = 0.; ///< The norm of sigma on the reference cell.
};

/// Completes sigma inside the cells, and measures it in the true norm.
class Measurement
{
public:
  Measurement(const Mesh &mesh, const Problem &problem, const Rung &rung, const CellData &traces,
              const NeumannData &neumann, CellOperators &operators, const HdivSpace &of_tau,
              Residuals &residuals)
      : holds_flux_of_boxes(!operators.space.is_subspace() &&
                            operators.space.degree >= rung.degree),
        space(operators.space), traces(traces), neumann(neumann), operators(operators),
        residuals(residuals), values(mesh, problem, Rule::gauss(mesh.kind, rung.n_points)),
        table(space, values.rule), raised(space.scalars.raise(space.divergence_modes)),
        face_modes(neumann.space.places_of(of_tau.face_scalars, of_tau.face_modes)),
        data(space.trace_size() + raised.size()), correction(space.size()), bubble(space.size()),
        flux(space.size()), modes(Space::modal(mesh.kind, space.degree + 1).size()),
        field(std::size_t{mesh.dim} * values.size())
  {
  }

  void work(const Batch &batch, ZeroedVector<CellTerms> &terms)
  {
    traces.gather(batch, data.data());
    residuals.moments.gather(batch, modes.data());
    Lanes *target = &data[space.trace_size()];
    for (unsigned i = 0; i < raised.size(); ++i)
      target[i] = modes[raised[i]];
    operators.norms.multiply(
        batch,
        [&](const unsigned norm)
        {
          const auto solver = operators.cell(norm);
          return std::shared_ptr<const Matrix>(solver, &solver->extension);
        },
        data.data(), correction.data());

    improve(batch);

    // What the correction's divergence really misses, whether by design or by rounding.
    space.divergence(correction.data(), modes.data());
    for (unsigned i = 0; i < raised.size(); ++i)
      modes[space.divergence_modes[i]] -= target[i];
    const Lanes mean = 0. - modes[0];
    const Lanes rest = norm(&modes[1], space.scalars.size() - 1);

    residuals.flux.gather(batch, flux.data());
    for (unsigned i = 0; i < flux.size(); ++i)
      flux[i] = correction[i] - flux[i];
    residuals.flux.scatter(batch, flux.data());

    const Lanes distance = sqrt(distance_squared(batch));
    const Lanes size = norm(flux.data(), flux.size());
    for (unsigned l = 0; l < batch.size; ++l)
    {
      terms[batch.cells[l]] = cell_terms(batch.cells[l], distance[l], mean[l], rest[l]);
      terms[batch.cells[l]].cancelling = size[l];
    }
  }

private:
  /// |a^(-1/2) (a grad u_h + sigma)|^2.
  Lanes distance_squared(const Batch &batch)
  {
    if (holds_flux_of_boxes &&
        std::all_of(batch.cells.begin(), batch.cells.end(),
                    [&](const unsigned cell) { return residuals.norms[cell].is_exact; }))
    {
      LaneMatrix weight;
      residuals.gather_weights(batch, weight);
      space.apply_mass(weight, correction.data(), bubble.data());
      return dot(correction.data(), bubble.data(), bubble.size());
    }
    values.reinit(batch);
    values.solution_flux(field.data());
    table.evaluate(flux.data(), field.data(), Write::add);
    return values.flux_norm_squared(field.data());
  }

  /// Where the norm is rounded, finds the bubble that makes the correction least in the mean
  /// metric.
  void improve(const Batch &batch)
  {
    const NormTable &norms = operators.norms;
    const auto is_rough = [&](const unsigned cell)
    { return !norms.is_sharp[cell] && norms.norms[norms.index[cell]].reaction == 0.; };
    if (std::none_of(batch.cells.begin(), batch.cells.end(), is_rough) ||
        operators.bubbles().columns() == 0)
      return;
    const Matrix &bubbles = operators.bubbles();
    LaneMatrix weight;
    const Lanes factor = residuals.gather_weights(batch, weight);
    LaneVector residual(bubbles.columns());
    LaneVector change;
    space.apply_mass(weight, correction.data(), flux.data());
    multiply(bubbles.transposed_view(), flux.data(), residual.data());
    Lanes enough = 1e-4 * dot(correction.data(), flux.data(), flux.size()) / factor;
    for (unsigned l = 0; l < n_lanes; ++l)
      if (!is_rough(batch.cells[l]))
        enough[l] = std::numeric_limits<double>::infinity();
    conjugate_gradients(
        [&](const Lanes *in, Lanes *out)
        {
          multiply(bubbles, in, bubble.data());
          space.apply_mass(weight, bubble.data(), flux.data());
          multiply(bubbles.transposed_view(), flux.data(), out);
        },
        [&](const Lanes *in, Lanes *out)
        {
          norms.multiply(
              batch, [&](const unsigned norm) { return operators.bubble_solver(norm); }, in, out);
        },
        residual, change, enough);
    multiply(bubbles, change.data(), correction.data(), Write::subtract);
  }

  CellTerms cell_terms(const unsigned cell, const double distance, const double mean,
                       const double rest) const
  {
    const CellConstants &c = residuals.constants[cell];
    CellTerms terms;
    terms.flux = distance;
    terms.oscillation = c.oscillation;
    if (neumann.has_data(cell))
      for (unsigned face = 0; face < space.kind.n_faces(); ++face)
        terms.neumann += space.kind.trace_constant() * std::sqrt(c.resistance) *
                         neumann.remainder(cell, face, face_modes);

    if (operators.norms.norms[operators.norms.index[cell]].reaction == 0.)
    {
      terms.oscillation += std::sqrt(c.resistance) * space.kind.poincare_constant() * rest;
      terms.defect = mean;
      return terms;
    }
    const double missed_squared = mean * mean + rest * rest;
    terms.reaction = std::sqrt(missed_squared / c.least_reaction);
    CellTerms without_poincare = terms;
    without_poincare.oscillation = 0.;
    without_poincare.reaction =
        std::sqrt((missed_squared + c.remainder * c.remainder) / c.least_reaction);
    return without_poincare.squared() < terms.squared() ? without_poincare : terms;
  }

  const bool holds_flux_of_boxes; ///< tau is then a grad u_h.
  const HdivSpace &space;
  const CellData &traces;
  const NeumannData &neumann;
  CellOperators &operators;
  Residuals &residuals;
  CellValues values;
  HdivTable table;
  Indices raised, face_modes;
  LaneVector data, correction, bubble, flux, modes, field;
};

std::string check_cells(const Mesh &mesh, const Residuals &residuals, const NeumannData &neumann,
                        const ZeroedVector<CellTerms> &terms)
{
  if (mesh.ranks.any(std::any_of(residuals.constants.begin(), residuals.constants.end(),
                                 std::mem_fn(&CellConstants::degenerate))))
    return "the Jacobian of a cell vanishes or changes sign, so its Poincare constant is unknown";
  return check_compatibility(
      mesh,
      [&](const unsigned cell)
      {
        const CellConstants &c = residuals.constants[cell];
        return Balance{terms[cell].defect,
                       balance_tolerance(c.load + neumann.size(cell), terms[cell].cancelling),
                       c.least_reaction};
      });
}
} // namespace

Equilibration::Equilibration(Mesh &mesh, const Problem &problem, const ByDegree<HdivSpace> &spaces)
{
  const Patches patches(mesh);
  degrees = patches.cell_degrees(mesh);
  const unsigned highest = spaces[mesh.degree].degree;
  Ladder ladder(mesh, std::max(highest, mesh.degree) - mesh.degree + 2,
                !problem.has_constant_volume_data(), degrees);
  Residuals residuals(mesh, problem, spaces, degrees, ladder);
  const NeumannData neumann(mesh, problem.neumann_value, highest + 1);
  const NormTable norms(mesh, residuals.norms, Rounding::coarse);
  auto operators =
      mesh.by_degree([&](const unsigned k) { return CellOperators(mesh, spaces[k], norms); });
  const CellData traces = equilibrate_traces(mesh, patches, residuals, neumann, degrees, operators);

  ZeroedVector<CellTerms> cells(mesh.n_owned);
  ladder.visit(
      [&](const Rung &rung, const Indices &chunk)
      {
        Measurement measurement(mesh, problem, rung, traces, neumann, operators[rung.degree],
                                spaces[mesh.cells[chunk[0]].degree], residuals);
        for_each_batch(chunk, [&](const Batch &batch) { measurement.work(batch, cells); });
      });
  flux = std::move(residuals.flux);

  std::vector<double> defects(mesh.n_owned);
  indicators_squared.resize(mesh.n_owned);
  std::vector<double> sums(6);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    const CellTerms &cell = cells[k];
    defects[k] = cell.defect;
    sums[0] += cell.flux * cell.flux;
    sums[1] += cell.oscillation * cell.oscillation;
    sums[2] += cell.neumann * cell.neumann;
    sums[3] += cell.reaction * cell.reaction;
    sums[4] += indicators_squared[k] = cell.squared();
    sums[5] += cell.cancelling * cell.cancelling * residuals.constants[k].resistance;
  }
  const DirichletLifting lifting(mesh, problem, patches, indicators_squared);
  sums.push_back(std::accumulate(lifting.energies.begin(), lifting.energies.end(), 0.));
  sums = mesh.ranks.sum(sums);
  const double local = std::sqrt(sums[4]);
  terms = {{"flux", std::sqrt(sums[0])},
           {"oscillation", std::sqrt(sums[1])},
           {"neumann", std::sqrt(sums[2])},
           {"reaction", std::sqrt(sums[3])},
           {"dirichlet", std::sqrt(sums[6])},
           {"defect", bound_defect(mesh, residuals.constants, std::move(defects),
                                   1e-3 * local + 1e-13 * std::sqrt(sums[5]))}};
  value = std::hypot(local + terms["defect"], terms["dirichlet"]);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    indicators_squared[cell] += lifting.energies[cell];

  doubt = first_doubt({check_geometry(mesh), check_continuity(mesh), lifting.doubt,
                       check_cells(mesh, residuals, neumann, cells)});
}
} // namespace hypercircle::internal
