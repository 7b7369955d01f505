#ifndef HYPERCIRCLE_CORE_DIFFUSION_H
#define HYPERCIRCLE_CORE_DIFFUSION_H

#include <hypercircle/core/field.h>

#include <set>

namespace hypercircle
{
/**
 * The problem -div(a grad u) + c u = f, with a grad u . n = g on the Neumann boundary and u = u_D
 * on the rest. Faces joined by Triangulation::add_periodicity() are not part of the boundary.
 *
 * Errors are measured in the energy norm |||v|||^2 = (a grad v, grad v) + (c v, v).
 */
template <int dim>
struct Diffusion
{
  Coefficient<dim> coefficient = 1.;     ///< a, which must be positive definite.
  ScalarField<dim> reaction = 0.;        ///< c, which must not be negative.
  ScalarField<dim> source = 0.;          ///< f.
  ScalarField<dim> dirichlet_value = 0.; ///< u_D.
  ScalarField<dim> neumann_value = 0.;   ///< g.

  /// The boundary ids of the Neumann boundary.
  std::set<dealii::types::boundary_id> neumann_ids;
};
} // namespace hypercircle

#endif
