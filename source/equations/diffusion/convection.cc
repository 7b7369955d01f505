#include "equations/diffusion/convection.h"

#include "core/refusal.h"
#include "integration/enclosure/local_datum.h"

namespace hypercircle::internal
{
ConvectionTerms::ConvectionTerms(const FluxResiduals &residuals, const Patches &patches,
                                 const std::vector<double> &eta_squared)
    : residuals(residuals), eta_squared(eta_squared), speeds(residuals.rules.mesh.n_owned + 1),
      coercivity(examine(patches))
{
}

ConvectionStability ConvectionTerms::examine(const Patches &patches)
{
  const Mesh &mesh = residuals.rules.mesh;
  const std::vector<Datum> &b = residuals.rules.problem.convection;
  std::vector<double> roughness(speeds.size());
  for_each_chart(
      mesh, index_range(0, mesh.n_owned), {},
      [&](const unsigned cell, const Chart &chart)
      {
        for (const Datum &component : b)
        {
          Piece whole;
          LocalDatum(component, chart)
              .enclose_whole(whole, first_sampled_rule(mesh, cell, mesh.cells[cell].degree + 4));
          speeds[cell] = std::hypot(speeds[cell], whole.enclosure.magnitude());
          roughness[cell] += whole.enclosure.is_smooth() ? whole.enclosure.noise : infinity;
        }
        // On the true cell, b is pulled back by other cofactors.
        if (const ShapeRemainder *remainder = mesh.shape.remainder(cell))
          speeds[cell] *= 1. + remainder->measure_change(mesh.dim() - 1);
      });
  const double speed = mesh.ranks.max(*std::max_element(speeds.begin(), speeds.end()));
  if (!std::isfinite(speed))
    refuse("The convection is not seen to be bounded.");
  return {residuals, patches, speed,
          mesh.ranks.max(*std::max_element(roughness.begin(), roughness.end())) <= 1e-6 * speed};
}

double ConvectionTerms::increase(const ZeroedVector<CellTerms> &terms,
                                 const double negligible) const
{
  const Mesh &mesh = residuals.rules.mesh;
  const double added = mesh.sum(
      [&](const unsigned k) {
        return terms[k].squared() + 2. * std::sqrt(terms[k].squared()) * std::sqrt(eta_squared[k]);
      });
  const double own = mesh.sum(eta_squared);
  return added == 0. ? 0.
                     : added / (std::sqrt(own + added) + std::sqrt(own)) +
                           unknown_defect_term(residuals, terms, negligible);
}

double ConvectionTerms::of_misfit(const std::vector<double> &energies,
                                  const double negligible) const
{
  const Mesh &mesh = residuals.rules.mesh;
  ZeroedVector<CellTerms> terms(mesh.n_owned);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
  {
    // It is a load of this norm and of unknown mean.
    const CellSummary &cell = residuals.cells[k];
    terms[k].unknown_defect =
        speeds[k] *
        std::sqrt(energies[k] * residuals.rules.transport_and_flux->greatest_determinants[k] /
                  cell.least_coefficient);
    terms[k].oscillation = mesh.kind.poincare_constant() * std::sqrt(gradient_constant(cell)) *
                           terms[k].unknown_defect;
  }
  return increase(terms, negligible);
}

double ConvectionTerms::by_parts(const DirichletTerm &lifting, const double negligible) const
{
  const Mesh &mesh = residuals.rules.mesh;
  ZeroedVector<CellTerms> terms(mesh.n_owned);
  for (const auto &[k, norms] : lifting.norms)
  {
    // They are a flux, and a Neumann value of unknown mean.
    const CellSummary &cell = residuals.cells[k];
    terms[k].flux = speeds[k] * norms[0] *
                    std::sqrt(residuals.rules.transport_and_flux->greatest_determinants[k] /
                              cell.least_coefficient);
    terms[k].unknown_defect = coercivity.outflows[k] * norms[1];
    terms[k].neumann = std::hypot(mesh.kind.trace_constant(), CellKind::mean_constant) *
                       std::sqrt(gradient_constant(cell)) * terms[k].unknown_defect;
  }
  return increase(terms, negligible);
}
} // namespace hypercircle::internal
