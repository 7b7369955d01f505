#include "equations/diffusion/scalar_terms.h"

#include "equations/diffusion/convection.h"
#include "equations/diffusion/flux_term.h"

namespace hypercircle::internal
{
namespace
{
/// |a^(-1/2) (a grad u_h + sigma)| on each cell of a batch.
Lanes flux_term(const CellRules &rules, const ReconstructedFlux &flux, const Batch &batch,
                FluxTerm &term)
{
  Lanes squared;
  bool are_boxes = true;
  for (unsigned l = 0; l < n_lanes; ++l)
  {
    squared[l] = flux.cells[batch.cells[l]].correction_squared;
    are_boxes = are_boxes && flux.cells[batch.cells[l]].is_box;
  }
  if (are_boxes)
    return sqrt(squared);

  thread_local LaneVector fields;
  term.reinit(batch);
  term.evaluate(rules, flux.sigma, fields);
  return term(fields);
}

/// Without a Dirichlet face, a reaction that fills no cell leaves the constant without a bound. So
/// does a Robin coefficient that fills no face.
std::string check_reaction(const FluxResiduals &residuals)
{
  const CellRules &rules = residuals.rules;
  if (rules.problem.boundary.fixes_constants ||
      (rules.problem.reaction.constant && rules.problem.robin_coefficient.constant))
    return "";
  const auto least = rules.mesh.region_sums([&](unsigned k) { return mean_weight(residuals, k); });
  const auto width = rules.mesh.region_sums(
      [&](unsigned k) { return rules[k].reaction_width + residuals.neumann.greatest_robin(k); });
  for (unsigned i = 0; i < least.size(); ++i)
    if (!rules.problem.boundary.has_dirichlet_face[i] && least[i] == 0. && width[i] > 0.)
      return std::string("without a Dirichlet boundary the reaction must be positive on the whole "
                         "of some cell") +
             (residuals.neumann.has_robin_faces ? ", or the Robin coefficient on a whole face"
                                                : "");
  return "";
}

std::string check_balance(const FluxResiduals &residuals, const ReconstructedFlux &flux,
                          const ZeroedVector<CellTerms> &terms)
{
  const Mesh &mesh = residuals.rules.mesh;
  const auto balance = [&](const unsigned k)
  {
    const double data = residuals.cells[k].load + residuals.neumann.size(k);
    return Balance{terms[k].defect,
                   balance_tolerance(data, flux.cells[k].size) + terms[k].unknown_defect,
                   mean_weight(residuals, k)};
  };
  return check_compatibility(mesh, residuals.rules.problem.boundary, balance);
}

/// The sums of the squares of the named terms over the cells.
struct Squares
{
  Squares &operator+=(const Squares &other)
  {
    std::transform(values.begin(), values.end(), other.values.begin(), values.begin(),
                   std::plus<>());
    return *this;
  }

  std::array<double, 6> values;
};
} // namespace

ScalarTerms::ScalarTerms(const FluxReconstruction &reconstruction, const FluxResiduals &residuals,
                         const ReconstructedFlux &flux)
    : reconstruction(reconstruction), residuals(residuals), flux(flux),
      cells(cell_terms(reconstruction, residuals, flux,
                       [&](const CellRule &rule)
                       {
                         return [&, term = std::make_shared<FluxTerm>(
                                        residuals.rules, reconstruction.spaces[rule.degree], rule)](
                                    const Batch &batch)
                         { return flux_term(residuals.rules, flux, batch, *term); };
                       })),
      flux_size(std::sqrt(reconstruction.mesh.sum(
          [&](const unsigned k) {
            return flux.cells[k].size * flux.cells[k].size * gradient_constant(residuals.cells[k]);
          })))
{
}

LocalTerms ScalarTerms::local_terms() const
{
  LocalTerms local{std::vector<double>(cells.size()), {}, flux_size};
  const Squares sums = reconstruction.mesh.accumulate<Squares>(
      [&](const unsigned k, Squares &sum)
      {
        const CellTerms &cell = cells[k];
        local.squares[k] = cell.squared();
        const std::array<double, 6> own = {cell.flux,        cell.oscillation, cell.neumann,
                                           cell.integration, cell.reaction,    cell.robin};
        for (unsigned i = 0; i < own.size(); ++i)
          sum.values[i] += own[i] * own[i];
      });
  constexpr std::array names = {"flux",        "oscillation", "neumann",
                                "integration", "reaction",    "robin"};
  for (unsigned i = 0; i < names.size() - (residuals.neumann.has_robin_faces ? 0 : 1); ++i)
    local.terms[names[i]] = std::sqrt(sums.values[i]);
  return local;
}

Defect ScalarTerms::defect(const double negligible) const
{
  const CellRules &rules = residuals.rules;
  Defect result;
  result.known_sizes = result.unknown_sizes = std::vector<double>(cells.size());
  result.is_rough.resize(cells.size());
  result.loads.resize(rules.demands.test != nullptr ? cells.size() : 0);
  const auto describe = [&](const unsigned k)
  {
    result.known_sizes[k] = std::abs(cells[k].defect);
    result.unknown_sizes[k] = cells[k].unknown_defect;
    const std::array<bool, n_volume_data> &is_projected = rules[k].is_projected;
    result.is_rough[k] =
        is_projected[0] || is_projected[1] || is_projected[2] ||
        residuals.neumann.is_projected(k) ||
        (rules.transport_and_flux && rules.transport_and_flux->findings.projected.count(k) > 0);
    if (!result.loads.empty())
      result.loads[k] = result.known_sizes[k] + result.unknown_sizes[k];
  };
  for_each_index(cells.size(), light_chunk, describe);
  result.known = defect_term(residuals, cells, negligible);
  if (rules.mesh.sum(result.unknown_sizes) != 0.)
    result.unknown = unknown_defect_term(residuals, cells, negligible);
  result.terms = {{"defect", result.known}, {"integration", result.unknown}};
  result.rounding = 1e-9 * flux_size;
  return result;
}

Misfit ScalarTerms::misfit(const std::vector<double> &eta_squared, const double negligible) const
{
  const CellRules &rules = residuals.rules;
  const Mesh &mesh = rules.mesh;
  const Patches &patches = reconstruction.patches;
  const FEField &u = rules.solution;
  const FEField continuous =
      u.is_continuous() ? FEField() : continuous_function(mesh, patches, residuals.norms, u);
  DirichletTerm lifting = dirichlet_term(residuals, rules.problem,
                                         u.is_continuous() ? u : continuous, patches, eta_squared);

  Misfit result;
  result.terms["dirichlet"] = std::sqrt(mesh.sum(lifting.energies));
  result.energies = std::move(lifting.energies);
  result.failure = lifting.failure;
  result.is_sampled = lifting.continuity_is_sampled;
  result.rounding = lifting.rounding;
  if (!u.is_continuous())
  {
    FEField difference = raise_degree(mesh, u);
    difference.values.update(-1., 1., continuous.values);
    const std::vector<double> of_jumps =
        bound_energies(rules, residuals.neumann, {&difference})[0].energies;
    result.terms["nonconformity"] = std::sqrt(mesh.sum(of_jumps));
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      result.energies[k] = std::pow(std::sqrt(result.energies[k]) + std::sqrt(of_jumps[k]), 2);
  }
  if (!rules.problem.convection.empty())
  {
    const ConvectionTerms convection(residuals, patches, eta_squared);
    result.carried = convection.of_misfit(result.energies, negligible);
    if (convection.coercivity.is_solenoidal && u.is_continuous())
      result.carried = std::min(result.carried, convection.by_parts(lifting, negligible));
    result.terms["convection"] = result.carried;
    result.stability = convection.coercivity.stability;
  }
  if (rules.demands.test != nullptr)
  {
    result.problems = {rules.problem};
    result.sizes.resize(mesh.n_owned);
    for (const auto &[cell, norms] : lifting.norms)
      result.sizes[cell] = norms[0];
  }
  return result;
}

Findings ScalarTerms::findings() const
{
  return {first_failure({check_reaction(residuals), check_jacobians(residuals),
                         check_balance(residuals, flux, cells)})};
}
} // namespace hypercircle::internal
