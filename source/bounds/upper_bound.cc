#include "bounds/upper_bound.h"

namespace hypercircle::internal
{
namespace
{
/// For each owned cell, 1 if it shares a patch with a cell that the shape has moved off the user's
/// mapping, and else 0. The solution is no Galerkin solution there.
std::vector<std::uint8_t> near_moved_cells(const Mesh &mesh, const Patches &patches)
{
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

/// Refinement cures a defect that rough data or the shape cause, so the cells that cause it share
/// that part of the bound. The rest is due to the solver or the assembly, and no indicator has it.
Bound with_shares_of_defect(const Mesh &mesh, const Patches &patches, const Defect &defect,
                            const double of_local_terms, Bound bound)
{
  // What the flux has carried away counts as a defect too.
  const double own_share =
      std::max(0.01, 1. - std::pow(quotient(defect.lifted, of_local_terms), 2));
  const double eta = std::sqrt(own_share) * of_local_terms;
  const double known = defect.known + (of_local_terms - eta);
  for (double &square : bound.indicators_squared)
    square *= own_share;

  const auto rough = [&](const unsigned k) { return defect.is_rough[k] * defect.known_sizes[k]; };
  const double all_known = mesh.sum(defect.known_sizes);
  double explained = mesh.sum(rough);
  const double of_data = defect.unknown + known * quotient(explained, all_known);
  if (of_data > 0.)
  {
    const double all_causes = mesh.sum(defect.unknown_sizes) + explained;
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      bound.indicators_squared[k] +=
          of_data * (of_data + 2. * eta) * quotient(defect.unknown_sizes[k] + rough(k), all_causes);
  }
  if (mesh.shape.has_moved_cells)
  {
    const std::vector<std::uint8_t> is_near = near_moved_cells(mesh, patches);
    const auto size = [&](const unsigned k)
    { return is_near[k] * (defect.known_sizes[k] - rough(k)); };
    const double sum = mesh.sum(size);
    const double of_shape = known * quotient(sum, all_known);
    bound.geometry_squared.resize(mesh.n_owned);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
      bound.indicators_squared[k] += bound.geometry_squared[k] =
          of_shape * (of_shape + 2. * (eta + of_data)) * quotient(size(k), sum);
    explained += sum;
  }
  if (const double carried = defect.known + std::min(defect.lifted, of_local_terms);
      carried > defect.rounding)
    bound.unexplained_defect = carried * (1. - quotient(explained, all_known));
  return bound;
}
} // namespace

std::vector<EquilibratedRows> equilibrate(const FluxReconstruction &reconstruction,
                                          const ResidualForms &residuals)
{
  std::vector<EquilibratedRows> results;
  std::vector<FluxColumn> columns;
  for (const auto &residual : residuals)
  {
    for (const auto &data : residual->columns)
      columns.emplace_back(data, reconstruction.spaces);
    residual->check_loads();
    if (const std::optional<RowCoupling> coupling = residual->flux_coupling())
      results.push_back(reconstruction(std::exchange(columns, {}), &*coupling));
  }
  if (columns.empty())
    return results;

  AssertDimension(columns.size(), residuals.size());
  EquilibratedRows all = reconstruction(std::move(columns));
  results.resize(residuals.size());
  for (std::size_t i = 0; i < results.size(); ++i)
  {
    if (all.residuals[i].rules.demands.test == nullptr)
      all.fluxes[i].imbalances = {}; // A bound alone needs only their norms.
    results[i].residuals.push_back(std::move(all.residuals[i]));
    results[i].fluxes.push_back(std::move(all.fluxes[i]));
  }
  return results;
}

UpperBound bound_from_above(const Patches &patches, const ResidualForm &residual,
                            const UpperTerms &terms, const bool with_misfit)
{
  const Mesh &mesh = residual.mesh();
  LocalTerms local = terms.local_terms();
  AssertDimension(local.squares.size(), mesh.n_owned);
  const double eta = std::sqrt(mesh.sum(local.squares));
  const double negligible = 1e-3 * eta + 1e-13 * local.flux_size;
  Defect defect = terms.defect(negligible);
  Misfit misfit = with_misfit ? terms.misfit(local.squares, negligible) : Misfit();
  if (!with_misfit)
    misfit.energies.resize(mesh.n_owned);
  AssertDimension(misfit.energies.size(), mesh.n_owned);

  Bound bound;
  bound.residual = eta + defect.known + defect.unknown + misfit.carried;
  bound.misfit = std::sqrt(mesh.sum(misfit.energies));
  bound.size = std::hypot(bound.residual, bound.misfit);
  bound.stability = misfit.stability;
  bound.samples_dirichlet_continuity = misfit.is_sampled;
  bound.misfit_rounding = misfit.rounding;
  for (const auto *named : {&local.terms, &defect.terms, &misfit.terms})
    for (const auto &[name, value] : *named)
      bound.terms[name] += value;

  bound.indicators_squared = std::move(local.squares);
  bound = with_shares_of_defect(mesh, patches, defect, eta, std::move(bound));
  const double misfit_weight = 1. + std::pow(quotient(misfit.carried, bound.misfit), 2);
  for_each_index(mesh.n_owned, light_chunk,
                 [&](const unsigned k)
                 { bound.indicators_squared[k] += misfit_weight * misfit.energies[k]; });

  const Findings findings = terms.findings();
  bound.failure = first_failure({residual.failure(), misfit.failure});
  bound.is_too_coarse = bound.failure.empty() && findings.is_too_coarse;
  bound.failure = first_failure({bound.failure, findings.failure});

  MetricChange metric = residual.solution_change();
  bound = widened_to_shape(mesh, metric, terms.change_by_shape(metric), std::move(bound));
  const double widened_eta = eta * bound.norm_factor;
  misfit.energies = {};
  return {std::move(bound),        widened_eta,
          local.flux_size,         std::move(metric),
          std::move(defect.loads), std::move(local.multipliers),
          std::move(misfit)};
}

std::pair<Bound, std::vector<ReconstructedFlux>>
bound_from_above(const Equation &equation, const FluxReconstruction &reconstruction,
                 const ScaledRows &rows)
{
  const ResidualForms residuals = equation.for_upper_bound(reconstruction, rows);
  std::vector<EquilibratedRows> equilibrated = equilibrate(reconstruction, residuals);
  const auto bound_of = [&](const std::size_t i)
  {
    return bound_from_above(reconstruction.patches, *residuals[i],
                            *residuals[i]->upper_terms(reconstruction, equilibrated[i]))
        .bound;
  };
  Bound bound = bound_of(0);
  for (std::size_t i = 1; i < residuals.size(); ++i)
    bound.add_independent(bound_of(i));
  if (const std::optional<Bound> other = equation.bound_beside_rows(*residuals[0]))
    bound.add_independent(*other);

  std::vector<ReconstructedFlux> fluxes;
  for (EquilibratedRows &group : equilibrated)
    std::move(group.fluxes.begin(), group.fluxes.end(), std::back_inserter(fluxes));
  return {std::move(bound), std::move(fluxes)};
}
} // namespace hypercircle::internal
