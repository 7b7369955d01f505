
#include "equilibration/terms.h"

#include "integration/rules/energy_bounds.h"
#include "reconstruction/conforming/conforming_patch.h"

namespace hypercircle::internal
{
namespace
{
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

/// The size of a cell's defect if rough data cause it, so that refinement cures it, and else zero.
double rough_defect(const FluxResiduals &residuals, const CellTerms &terms, const unsigned cell)
{
  const std::array<bool, n_volume_data> &is_projected = residuals.rules[cell].is_projected;
  return is_projected[0] || is_projected[1] || is_projected[2] ||
                 residuals.neumann.is_projected(cell) ||
                 (residuals.rules.further &&
                  residuals.rules.further->findings.projected.count(cell) > 0)
             ? std::abs(terms.defect)
             : 0.;
}

/// The size of a cell's defect if the shape may cause it, and rough data do not.
double shape_defect(const FluxResiduals &residuals, const CellTerms &terms, const unsigned cell,
                    const std::vector<std::uint8_t> &is_near_shape)
{
  return is_near_shape[cell] * (std::abs(terms.defect) - rough_defect(residuals, terms, cell));
}

/// Sums over the cells.
struct Totals
{
  Totals &operator+=(const Totals &other)
  {
    for (double Totals::*member :
         {&Totals::flux_squared, &Totals::oscillation_squared, &Totals::neumann_squared,
          &Totals::integration_squared, &Totals::reaction_squared, &Totals::robin_squared,
          &Totals::eta_squared, &Totals::sigma_squared, &Totals::defect, &Totals::rough_defect,
          &Totals::unknown_defect})
      this->*member += other.*member;
    return *this;
  }

  double flux_squared, oscillation_squared, neumann_squared, integration_squared, reaction_squared,
      robin_squared;
  double eta_squared;
  double sigma_squared;                        ///< At least |a^(-1/2) sigma|^2.
  double defect, rough_defect, unknown_defect; ///< In size.
};

Totals sum_terms(const FluxResiduals &residuals, const ReconstructedFlux &flux,
                 const ZeroedVector<CellTerms> &terms)
{
  const auto add = [&](const unsigned k, Totals &sum)
  {
    const CellTerms &cell = terms[k];
    sum.flux_squared += cell.flux * cell.flux;
    sum.oscillation_squared += cell.oscillation * cell.oscillation;
    sum.neumann_squared += cell.neumann * cell.neumann;
    sum.integration_squared += cell.integration * cell.integration;
    sum.reaction_squared += cell.reaction * cell.reaction;
    sum.robin_squared += cell.robin * cell.robin;
    sum.eta_squared += cell.squared();
    sum.sigma_squared +=
        flux.cells[k].size * flux.cells[k].size * gradient_constant(residuals.cells[k]);
    sum.defect += std::abs(cell.defect);
    sum.rough_defect += rough_defect(residuals, cell, k);
    sum.unknown_defect += cell.unknown_defect;
  };
  return residuals.rules.mesh.accumulate<Totals>(add);
}

/// A w for which u_h + w is continuous and meets the Dirichlet value.
struct Misfit
{
  Misfit(const Patches &patches, FluxResiduals &residuals,
         const std::vector<double> &indicators_squared)
  {
    CellRules &rules = residuals.rules;
    const Mesh &mesh = rules.mesh;
    const FEField &u = rules.solution;
    const FEField continuous =
        u.is_continuous() ? FEField() : continuous_function(mesh, patches, residuals.norms, u);
    lifting = dirichlet_term(residuals, residuals.rules.problem, u.is_continuous() ? u : continuous,
                             patches, indicators_squared);
    norm = dirichlet = std::sqrt(mesh.sum(lifting.energies));
    energies = std::move(lifting.energies);
    if (u.is_continuous())
      return;

    FEField difference = raise_degree(mesh, u);
    difference.values.update(-1., 1., continuous.values);
    const std::vector<double> own =
        bound_energies(rules, residuals.neumann, {&difference})[0].energies;
    nonconformity = std::sqrt(mesh.sum(own));
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      energies[k] = std::pow(std::sqrt(energies[k]) + std::sqrt(own[k]), 2);
    norm = std::sqrt(mesh.sum(energies));
  }

  DirichletTerm lifting;
  std::vector<double> energies; ///< At least |||w|||^2 on each owned cell.
  double norm = 0.;
  double dirichlet = 0.;     ///< Of the part that the boundary values need.
  double nonconformity = 0.; ///< Of the part that closes the jumps.
};
} // namespace

std::vector<std::uint8_t> near_moved_cells(const Mesh &mesh, const Patches &patches)
{
  if (!mesh.shape.has_moved_cells)
    return {};
  CellData counts(mesh.n_owned, mesh.hats_per_cell);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (mesh.cells[k].is_moved)
      std::fill_n(counts[k], mesh.hats_per_cell, 1.);
  patches.sum(mesh, counts, false);
  std::vector<std::uint8_t> is_near(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    for (unsigned i = 0; i < mesh.hats_per_cell; ++i)
      if (mesh.hat(k, i).shape.bits != 0 && counts[k][i] > 0.)
        is_near[k] = 1;
  return is_near;
}

std::string check_jacobians(const FluxResiduals &residuals)
{
  return residuals.rules.mesh.ranks.any(std::any_of(residuals.cells.begin(), residuals.cells.end(),
                                                    std::mem_fn(&CellSummary::degenerate)))
             ? "the Jacobian of a cell vanishes or changes sign, so its Poincare constant is "
               "unknown"
             : "";
}

UpperBound bound_from_above(const FluxReconstruction &reconstruction, FluxResiduals &residuals,
                            const ReconstructedFlux &flux)
{
  const Mesh &mesh = reconstruction.mesh;
  UpperBound bound;
  const ZeroedVector<CellTerms> &cells = bound.cells = cell_terms(reconstruction, residuals, flux);
  const Totals total = sum_terms(residuals, flux, cells);
  bound.indicators_squared.resize(mesh.n_owned);
  for_each_index(mesh.n_owned, light_chunk,
                 [&](const unsigned k) { bound.indicators_squared[k] = cells[k].squared(); });

  const double eta = bound.eta = std::sqrt(total.eta_squared);
  const double negligible = 1e-3 * eta + 1e-13 * std::sqrt(total.sigma_squared);
  const double defect = defect_term(residuals, cells, negligible);
  const double unknown_defect =
      total.unknown_defect == 0. ? 0. : unknown_defect_term(residuals, cells, negligible);
  const Misfit misfit(reconstruction.patches, residuals, bound.indicators_squared);
  bound.residual = eta + defect + unknown_defect;
  bound.misfit = misfit.norm;
  bound.misfit_norms = misfit.lifting.norms;
  bound.terms = {{"flux", std::sqrt(total.flux_squared)},
                 {"oscillation", std::sqrt(total.oscillation_squared)},
                 {"neumann", std::sqrt(total.neumann_squared)},
                 {"integration", std::sqrt(total.integration_squared) + unknown_defect},
                 {"reaction", std::sqrt(total.reaction_squared)},
                 {"dirichlet", misfit.dirichlet},
                 {"defect", defect}};
  if (residuals.neumann.has_robin_faces)
    bound.terms["robin"] = std::sqrt(total.robin_squared);
  if (!residuals.rules.solution.is_continuous())
    bound.terms["nonconformity"] = misfit.nonconformity;
  bound.samples_dirichlet_continuity = misfit.lifting.continuity_is_sampled;
  bound.misfit_rounding = misfit.lifting.rounding;

  double carried = 0.;
  if (!residuals.rules.problem.convection.empty())
  {
    const ConvectionTerms convection(residuals, reconstruction.patches, bound.indicators_squared);
    carried = convection.of_misfit(misfit.energies, negligible);
    if (convection.coercivity.is_solenoidal && residuals.rules.solution.is_continuous())
      carried = std::min(carried, convection.by_parts(misfit.lifting, negligible));
    bound.terms["convection"] = carried;
    bound.residual += carried;
    bound.stability = convection.coercivity.stability;
  }
  bound.size = std::hypot(bound.residual, bound.misfit);
  const double misfit_weight = 1. + std::pow(quotient(carried, bound.misfit), 2);

  // The cells with rough data share the part of the defect that they cause.
  const double shared = unknown_defect + defect * quotient(total.rough_defect, total.defect);
  const auto add_shares = [&](const unsigned k)
  {
    bound.indicators_squared[k] +=
        misfit_weight * misfit.energies[k] +
        (shared == 0. ? 0.
                      : shared * (shared + 2. * eta) *
                            quotient(cells[k].unknown_defect + rough_defect(residuals, cells[k], k),
                                     total.unknown_defect + total.rough_defect));
  };
  for_each_index(mesh.n_owned, light_chunk, add_shares);

  // So do the cells near the shape.
  double explained = total.rough_defect;
  if (const auto is_near = near_moved_cells(mesh, reconstruction.patches);
      mesh.shape.has_moved_cells)
  {
    const auto size = [&](const unsigned k)
    { return shape_defect(residuals, cells[k], k, is_near); };
    const double sum = mesh.sum(size);
    const double of_shape = defect * quotient(sum, total.defect);
    bound.geometry_squared.resize(mesh.n_owned);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      bound.indicators_squared[k] += bound.geometry_squared[k] =
          of_shape * (of_shape + 2. * (eta + shared)) * quotient(size(k), sum);
    explained += sum;
  }
  if (defect > 1e-9 * std::sqrt(total.sigma_squared))
    bound.unexplained_defect = defect * (1. - quotient(explained, total.defect));
  bound.failure =
      first_failure({check_geometry(mesh), check_continuity(mesh, residuals.rules.solution),
                     residuals.rules.failure(), residuals.neumann.failure, misfit.lifting.failure,
                     check_reaction(residuals), check_jacobians(residuals),
                     check_balance(residuals, flux, cells)});

  bound.metric = metric_change(*residuals.data, residuals.rules.in_flux, EnergyTerms::of_gradient);
  widen_to_shape(mesh, bound.metric, {bound.metric.shares}, bound);
  bound.eta *= bound.norm_factor;
  return bound;
}
} // namespace hypercircle::internal
