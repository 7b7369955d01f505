
#include "equilibration/terms.h"
#include "integration/guarantee/assumptions.h"

namespace hypercircle::internal
{
namespace
{
/// Without a Dirichlet face, a reaction that fills no cell leaves the constant without a bound.
std::string check_reaction(const FluxResiduals &residuals)
{
  const CellRules &rules = residuals.rules;
  if (rules.problem.boundary.fixes_constants || rules.problem.reaction.constant)
    return "";
  const auto least =
      rules.mesh.region_sums([&](unsigned k) { return residuals.cells[k].least_reaction; });
  const auto width = rules.mesh.region_sums([&](unsigned k) { return rules[k].reaction_width; });
  for (unsigned i = 0; i < least.size(); ++i)
    if (!rules.problem.boundary.has_dirichlet_face[i] && least[i] == 0. && width[i] > 0.)
      return "without a Dirichlet boundary the reaction must be positive on the whole of some cell";
  return "";
}

std::string check_cells(const FluxResiduals &residuals, const ReconstructedFlux &flux,
                        const ZeroedVector<CellTerms> &terms)
{
  const Mesh &mesh = residuals.rules.mesh;
  if (mesh.ranks.any(std::any_of(residuals.cells.begin(), residuals.cells.end(),
                                 std::mem_fn(&CellSummary::degenerate))))
    return "the Jacobian of a cell vanishes or changes sign, so its Poincare constant is unknown";
  const auto balance = [&](const unsigned k)
  {
    const double data = residuals.cells[k].load + residuals.neumann.size(k);
    return Balance{terms[k].defect,
                   balance_tolerance(data, flux.cells[k].size) + terms[k].unknown_defect,
                   residuals.cells[k].least_reaction};
  };
  return check_compatibility(mesh, residuals.rules.problem.boundary, balance);
}

/// The size of a cell's defect if rough data cause it, so that refinement cures it, and else zero.
double rough_defect(const FluxResiduals &residuals, const CellTerms &terms, const unsigned cell)
{
  const std::array<bool, n_volume_data> &is_projected = residuals.rules[cell].is_projected;
  return is_projected[0] || is_projected[1] || is_projected[2] ||
                 residuals.neumann.is_projected(cell)
             ? std::abs(terms.defect)
             : 0.;
}

/// Sums over the cells.
struct Totals
{
  double flux_squared, oscillation_squared, neumann_squared, integration_squared, reaction_squared;
  double eta_squared;
  double sigma_squared;                        ///< At least |a^(-1/2) sigma|^2.
  double defect, rough_defect, unknown_defect; ///< In size.
};

Totals sum_terms(const FluxResiduals &residuals, const ReconstructedFlux &flux,
                 const ZeroedVector<CellTerms> &terms)
{
  Totals sum{};
  for (unsigned k = 0; k < terms.size(); ++k)
  {
    const CellTerms &cell = terms[k];
    sum.flux_squared += cell.flux * cell.flux;
    sum.oscillation_squared += cell.oscillation * cell.oscillation;
    sum.neumann_squared += cell.neumann * cell.neumann;
    sum.integration_squared += cell.integration * cell.integration;
    sum.reaction_squared += cell.reaction * cell.reaction;
    sum.eta_squared += cell.squared();
    sum.sigma_squared +=
        flux.cells[k].size * flux.cells[k].size * gradient_constant(residuals.cells[k]);
    sum.defect += std::abs(cell.defect);
    sum.rough_defect += rough_defect(residuals, cell, k);
    sum.unknown_defect += cell.unknown_defect;
  }
  return residuals.rules.mesh.ranks.sum_members(sum);
}
} // namespace

Bound bound_from_above(const FluxReconstruction &reconstruction, FluxResiduals &residuals,
                       const ReconstructedFlux &flux)
{
  const Mesh &mesh = reconstruction.mesh;
  const ZeroedVector<CellTerms> cells = cell_terms(reconstruction, residuals, flux);
  const Totals total = sum_terms(residuals, flux, cells);
  Bound bound;
  bound.indicators_squared.resize(mesh.n_owned);
  std::transform(cells.begin(), cells.end(), bound.indicators_squared.begin(),
                 std::mem_fn(&CellTerms::squared));

  const double eta = std::sqrt(total.eta_squared);
  const double negligible = 1e-3 * eta + 1e-13 * std::sqrt(total.sigma_squared);
  const double defect = defect_term(residuals, cells, negligible);
  const double unknown_defect =
      total.unknown_defect == 0. ? 0. : unknown_defect_term(residuals, cells, negligible);
  const DirichletTerm lifting =
      dirichlet_term(residuals.rules, reconstruction.patches, bound.indicators_squared);
  const double dirichlet = std::sqrt(mesh.sum(lifting.energies));
  bound.size = bound.value = std::hypot(eta + defect + unknown_defect, dirichlet);
  bound.terms = {{"flux", std::sqrt(total.flux_squared)},
                 {"oscillation", std::sqrt(total.oscillation_squared)},
                 {"neumann", std::sqrt(total.neumann_squared)},
                 {"integration", std::sqrt(total.integration_squared) + unknown_defect},
                 {"reaction", std::sqrt(total.reaction_squared)},
                 {"dirichlet", dirichlet},
                 {"defect", defect}};

  // The cells with rough data share the part of the defect that they cause.
  const double shared = unknown_defect + defect * quotient(total.rough_defect, total.defect);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    bound.indicators_squared[k] +=
        lifting.energies[k] +
        (shared == 0. ? 0.
                      : shared * (shared + 2. * eta) *
                            quotient(cells[k].unknown_defect + rough_defect(residuals, cells[k], k),
                                     total.unknown_defect + total.rough_defect));

  bound.continuity_is_sampled = lifting.continuity_is_sampled;
  bound.failure =
      first_failure({check_geometry(mesh), check_continuity(mesh, residuals.rules.solution),
                     residuals.rules.failure(), residuals.neumann.failure, lifting.failure,
                     check_reaction(residuals), check_cells(residuals, flux, cells)});
  return bound;
}
} // namespace hypercircle::internal
