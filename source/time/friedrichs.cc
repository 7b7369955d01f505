#include "time/friedrichs.h"

#include "bounds/terms/two_point_scheme.h"

namespace hypercircle::internal
{
namespace
{
/// The greatest of some numbers for the owned cells, on all ranks.
template <typename Function>
double greatest(const Mesh &mesh, const Function &of_cell)
{
  double result = 0.;
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    result = std::max(result, of_cell(k));
  return mesh.ranks.max(result);
}

/// A scheme whose energy for the cell means of any v is at most |||v|||^2.
TwoPointScheme scheme_of_means(const FluxResiduals &residuals)
{
  const Mesh &mesh = residuals.rules.mesh;
  const Matrix mass = outflow_mass(mesh.kind);
  double eigenvalue = 0.;
  for (unsigned i = 0; i < mass.rows(); ++i)
    eigenvalue = std::max(eigenvalue, std::accumulate(&mass(i, 0), &mass(i, 0) + mass.columns(), 0.,
                                                      [](const double sum, const double entry)
                                                      { return sum + std::abs(entry); }));
  std::vector<double> halves(mesh.n_owned);
  std::vector<double> leaks(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    double n_hanging = 0.;
    for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
      n_hanging += mesh.link(k, face).across == Across::finer ? 1. : 0.;
    // A cell that leaks gives half of its energy to the leak.
    leaks[k] = mean_weight(residuals, k) / 2.;
    halves[k] = (leaks[k] > 0. ? 2. : 1.) * gradient_constant(residuals.cells[k]) *
                (eigenvalue + n_hanging * std::pow(mesh.kind.trace_constant(), 2));
  }
  const Boundary &boundary = residuals.rules.problem.boundary;
  return {mesh, std::move(halves), [&](const Link &link) { return boundary.is_neumann(link); },
          std::move(leaks)};
}

/// C^2 by Barta's inequality for that scheme, with the potential that the masses of the cells
/// cause.
double by_cell_means(const HeatMesh &setting, const FluxResiduals &residuals)
{
  const Mesh &mesh = setting.mesh;
  std::vector<double> masses(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    masses[k] = setting.mass(k);
  const TwoPointScheme scheme = scheme_of_means(residuals);
  const std::vector<double> potential =
      scheme.solve(masses,
                   [&](const std::vector<double> &left, double /*energy*/) {
                     return greatest(mesh, [&](const unsigned k)
                                     { return std::abs(left[k]) / masses[k]; }) < 1e-6;
                   });
  const double of_means = greatest(mesh,
                                   [&](const unsigned k)
                                   {
                                     const double outflow = scheme.outflow(k, potential);
                                     return outflow > 0. && potential[k] > 0.
                                                ? masses[k] * potential[k] / outflow
                                                : infinity;
                                   });
  return of_means + std::pow(mesh.kind.poincare_constant(), 2) *
                        greatest(mesh, [&](const unsigned k)
                                 { return masses[k] * gradient_constant(residuals.cells[k]); });
}
} // namespace

double find_friedrichs_constant(const LevelResidual &residual)
{
  const HeatMesh &setting = residual.setting;
  const Mesh &mesh = setting.mesh;
  const FluxResiduals &residuals = residual.residuals();
  const auto capacity = [&](const unsigned k)
  {
    const ShapeRemainder *remainder = mesh.shape.remainder(k);
    return setting.capacities[k][1] *
           (1. + (remainder == nullptr ? 0. : remainder->measure_change(mesh.dim())));
  };
  const auto over_reaction = [&](const unsigned k)
  {
    const double reaction = residuals.cells[k].least_reaction;
    return reaction > 0. ? setting.mass(k) / reaction : infinity;
  };
  double squared = std::pow(friedrichs_constant(residuals), 2) * greatest(mesh, capacity);
  if (std::isinf(squared) && !residual.has_floating_region())
    squared = by_cell_means(setting, residuals);
  return residual.bound.norm_factor * std::sqrt(std::min(squared, greatest(mesh, over_reaction)));
}
} // namespace hypercircle::internal
