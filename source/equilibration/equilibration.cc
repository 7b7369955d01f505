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
/// One cell's terms of the bound. The first four act on the gradient of the error.
struct CellTerms
{
  double squared() const
  {
    const double gradient = flux + oscillation + neumann + integration;
    return gradient * gradient + reaction * reaction;
  }

  double flux = 0.;
  double oscillation = 0.;
  double neumann = 0.;
  double integration = 0.;
  double reaction = 0.;
  double defect = 0.;         ///< The integral of the residual, unless the reaction term covers it.
  double unknown_defect = 0.; ///< By how much the integration may have missed that.
  double cancelling = 0.;     ///< The norm of sigma on the reference cell.
};

/// Completes sigma inside the cells, and measures it in the true norm.
class Measurement
{
public:
  /// The @p problem has no reaction, which the norm of the flux does not need.
  Measurement(const CellRules &rules, const Problem &problem, const CellRule &rule,
              const CellData &traces, const NeumannData &neumann, CellOperators &operators,
              const HdivSpace &of_tau, Residuals &residuals)
      : holds_flux_of_boxes(!operators.space.is_subspace() &&
                            operators.space.degree >= rule.degree),
        rules(rules), space(operators.space), traces(traces), neumann(neumann),
        operators(operators), residuals(residuals), values(rule.values(rules.mesh, problem)),
        table(space, values.rule), raised(space.scalars.raise(space.divergence_modes)),
        face_modes(neumann.space.places_of(of_tau.face_scalars, of_tau.face_modes)),
        data(space.trace_size() + raised.size()), correction(space.size()), bubble(space.size()),
        flux(space.size()), modes(Space::modal(space.kind, space.degree + 1).size()),
        field(std::size_t{space.kind.dim} * values.size())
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
    Lanes result = values.flux_norm_squared(field.data());
    const LaneVector &margin = values.margin(coefficient_datum);
    if (margin.empty())
      return result;

    // Projections are right in terms that are linear in a or in its inverse.
    LaneVector sigma(field.size());
    table.evaluate(flux.data(), sigma.data());
    values.scalar_gradients(field.data());
    const Lanes expanded = values.gradient_norm_squared(field.data()) +
                           values.plain_norm_squared(field.data(), margin.data()) +
                           2. * values.integrate(field.data(), sigma.data(), space.kind.dim) +
                           values.flux_norm_squared(sigma.data());
    for (unsigned l = 0; l < n_lanes; ++l)
      if (rules[batch.cells[l]].is_projected[coefficient_datum])
        result[l] = std::abs(expanded[l]);
    return result;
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
    terms.oscillation = c.poincare * c.remainder;
    const DataOnCell &known = rules[cell];
    terms.integration = distance * known.weight_error / 2. + known.flux_error;
    if (neumann.has_data(cell))
    {
      const double root = std::sqrt(c.resistance);
      for (unsigned face = 0; face < space.kind.n_faces(); ++face)
        terms.neumann +=
            space.kind.trace_constant() * root * neumann.remainder(cell, face, face_modes);
      terms.unknown_defect = neumann.mean_error(cell);
      terms.integration += root * (space.kind.trace_constant() * neumann.error(cell) +
                                   CellKind::mean_constant * terms.unknown_defect);
    }
    CellTerms without_poincare = terms;
    terms.integration += c.poincare * known.load_error;
    terms.unknown_defect += known.load_mean_error;

    if (operators.norms.norms[operators.norms.index[cell]].reaction == 0.)
    {
      terms.oscillation += std::sqrt(c.resistance) * space.kind.poincare_constant() * rest;
      terms.defect = mean;
      return terms;
    }
    const double missed_squared = mean * mean + rest * rest;
    terms.reaction = std::sqrt(missed_squared / c.least_reaction);
    without_poincare.oscillation = 0.;
    without_poincare.reaction =
        (std::sqrt(missed_squared + c.remainder * c.remainder) + known.load_error) /
        std::sqrt(c.least_reaction);
    return without_poincare.squared() < terms.squared() ? without_poincare : terms;
  }

  const bool holds_flux_of_boxes; ///< tau is then a grad u_h.
  const CellRules &rules;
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

/// Without a Dirichlet face, a reaction that fills no cell leaves the constant without a bound.
std::string check_reaction(const CellRules &rules, const Residuals &residuals)
{
  const Mesh &mesh = rules.mesh;
  if (mesh.is_grounded() || rules.problem.reaction.constant)
    return "";
  const auto least =
      mesh.component_sums([&](unsigned k) { return residuals.constants[k].least_reaction; });
  const auto width = mesh.component_sums([&](unsigned k) { return rules[k].reaction_width; });
  for (unsigned i = 0; i < least.size(); ++i)
    if (!mesh.has_dirichlet_face[i] && least[i] == 0. && width[i] > 0.)
      return "without a Dirichlet boundary the reaction must be positive on the whole of some cell";
  return "";
}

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
                       balance_tolerance(c.load + neumann.size(cell), terms[cell].cancelling) +
                           terms[cell].unknown_defect,
                       c.least_reaction};
      });
}
} // namespace

Equilibration::Equilibration(Mesh &mesh, const Problem &problem, const ByDegree<HdivSpace> &spaces)
{
  const Patches patches(mesh);
  degrees = patches.cell_degrees(mesh);
  const unsigned highest = spaces[mesh.degree].degree;
  CellRules rules(mesh, problem, std::max(highest, mesh.degree) - mesh.degree + 2, degrees,
                  CellRules::Purpose::upper_bound);
  Residuals residuals(rules, spaces, degrees);
  const NeumannData neumann(mesh, problem.neumann_value, highest + 1);
  const NormTable norms(mesh, residuals.norms, Rounding::coarse);
  auto operators =
      mesh.by_degree([&](const unsigned k) { return CellOperators(mesh, spaces[k], norms); });
  const CellData traces = equilibrate_traces(mesh, patches, residuals, neumann, degrees, operators);

  Problem without_reaction = problem;
  without_reaction.reaction = Datum::number("reaction", 0.);
  ZeroedVector<CellTerms> cells(mesh.n_owned);
  rules.visit(
      [&](const CellRule &rule, const Indices &chunk)
      {
        Measurement measurement(rules, without_reaction, rule, traces, neumann,
                                operators[rule.degree], spaces[mesh.cells[chunk[0]].degree],
                                residuals);
        for_each_batch(chunk, [&](const Batch &batch) { measurement.work(batch, cells); });
      });
  flux = std::move(residuals.flux);

  std::vector<double> defects(mesh.n_owned);
  std::vector<double> unknown_defects(mesh.n_owned);
  // Each cell's share in the part of the defect that rough data cause, and refinement cures.
  std::vector<double> shares(mesh.n_owned);
  indicators_squared.resize(mesh.n_owned);
  enum Sum
  {
    of_flux,
    of_oscillation,
    of_neumann,
    of_integration,
    of_reaction,
    of_cells,
    of_cancelling,
    of_defects,
    of_rough_defects,
    of_shares,
    of_dirichlet,
    n_sums
  };
  std::vector<double> sums(n_sums);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    const CellTerms &cell = cells[k];
    const std::array<bool, n_volume_data> &is_projected = rules[k].is_projected;
    const bool is_rough =
        is_projected[0] || is_projected[1] || is_projected[2] || neumann.is_projected(k);
    defects[k] = cell.defect;
    unknown_defects[k] = cell.unknown_defect;
    sums[of_flux] += cell.flux * cell.flux;
    sums[of_oscillation] += cell.oscillation * cell.oscillation;
    sums[of_neumann] += cell.neumann * cell.neumann;
    sums[of_integration] += cell.integration * cell.integration;
    sums[of_reaction] += cell.reaction * cell.reaction;
    sums[of_cells] += indicators_squared[k] = cell.squared();
    sums[of_cancelling] += cell.cancelling * cell.cancelling * residuals.constants[k].resistance;
    sums[of_defects] += std::abs(cell.defect);
    sums[of_rough_defects] += is_rough ? std::abs(cell.defect) : 0.;
    sums[of_shares] += shares[k] = cell.unknown_defect + (is_rough ? std::abs(cell.defect) : 0.);
  }
  const DirichletLifting lifting(rules, patches, indicators_squared);
  sums[of_dirichlet] = std::accumulate(lifting.energies.begin(), lifting.energies.end(), 0.);
  sums = mesh.ranks.sum(sums);
  const double local = std::sqrt(sums[of_cells]);
  const double negligible = 1e-3 * local + 1e-13 * std::sqrt(sums[of_cancelling]);
  const double defect = bound_defect(mesh, residuals.constants, std::move(defects), negligible);
  const double unknown_defect =
      sums[of_shares] == 0.
          ? 0.
          : bound_unknown_defect(mesh, residuals.constants, std::move(unknown_defects), negligible);
  terms = {{"flux", std::sqrt(sums[of_flux])},
           {"oscillation", std::sqrt(sums[of_oscillation])},
           {"neumann", std::sqrt(sums[of_neumann])},
           {"integration", std::sqrt(sums[of_integration]) + unknown_defect},
           {"reaction", std::sqrt(sums[of_reaction])},
           {"dirichlet", std::sqrt(sums[of_dirichlet])},
           {"defect", defect}};
  size = value = std::hypot(local + defect + unknown_defect, terms["dirichlet"]);

  const double shared =
      unknown_defect +
      (sums[of_rough_defects] > 0. ? defect * sums[of_rough_defects] / sums[of_defects] : 0.);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    indicators_squared[k] +=
        lifting.energies[k] +
        (shares[k] > 0. ? shared * (shared + 2. * local) * (shares[k] / sums[of_shares]) : 0.);

  continuity_is_sampled = lifting.continuity_is_sampled;
  doubt = first_doubt({check_geometry(mesh), check_continuity(mesh), rules.failure(),
                       neumann.failure, lifting.doubt, check_reaction(rules, residuals),
                       check_cells(mesh, residuals, neumann, cells)});
}
} // namespace hypercircle::internal
