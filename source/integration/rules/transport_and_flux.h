#ifndef HYPERCIRCLE_INTEGRATION_RULES_TRANSPORT_AND_FLUX_H
#define HYPERCIRCLE_INTEGRATION_RULES_TRANSPORT_AND_FLUX_H

#include "integration/points/cell_values.h"
#include "integration/rules/datum_modes.h"

namespace hypercircle::internal
{
/// At least det J on each owned cell.
std::vector<double> enclose_determinants(const Mesh &mesh);

/// The convection in the load and a given flux, each as a polynomial on the owned cells with bounds
/// on what that leaves. Primes are as in CellValues.
class TransportAndFlux
{
public:
  /// b acts on @p solution. The polynomials have @p extra_degree more than @p degrees. Collective.
  TransportAndFlux(const Mesh &mesh, const Problem &problem, const FEField &solution,
                   const Degrees &degrees, unsigned extra_degree);

  /// Add -(b . grad u_h)' and the pull-back of the flux, at the points.
  void add_load(MappedPoints &points, Lanes *out) const;
  void add_flux(MappedPoints &points, Lanes *out) const;

  /// Adds what they leave on a cell on which a is at least this.
  void add_errors(unsigned cell, double least_coefficient, DataOnCell &data) const;

  std::vector<double> greatest_determinants;
  ModeFindings findings;

private:
  const ShapeFit &shape;
  const unsigned dim;
  const bool has_convection, has_flux;
  /// The load, then the components of the flux. The errors of each follow its modes.
  std::vector<FEField> parts;
};
} // namespace hypercircle::internal

#endif
