#ifndef HYPERCIRCLE_EQUILIBRATION_FLUX_SPACES_H
#define HYPERCIRCLE_EQUILIBRATION_FLUX_SPACES_H

#include "bounds/equation.h"

#include <hypercircle/equilibration/equilibrated_flux.h>

namespace hypercircle::internal
{
/// The space of the flux for each degree of the mesh, with the settings of an EquilibratedFlux.
inline ByDegree<HdivSpace> flux_spaces(const Equation &equation, const Mesh &mesh,
                                       const FluxSpace space, const int extra_degree)
{
  return mesh.by_degree(
      [&](const unsigned degree)
      {
        const unsigned k = equation.flux_degree(mesh, degree + extra_degree);
        return space == FluxSpace::raviart_thomas
                   ? HdivSpace::raviart_thomas(mesh.kind, k)
                   : HdivSpace::brezzi_douglas_marini(mesh.kind, k + 1);
      });
}
} // namespace hypercircle::internal

#endif
