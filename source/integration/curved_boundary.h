#ifndef HYPERCIRCLE_INTEGRATION_CURVED_BOUNDARY_H
#define HYPERCIRCLE_INTEGRATION_CURVED_BOUNDARY_H

#include "patch/mesh.h"
#include "patch/problem.h"

#include <deal.II/dofs/dof_handler.h>

namespace hypercircle::internal
{
/**
 * For each owned cell, the energy of u_h continued into the space between its mapped boundary faces
 * and their manifolds: the integral over those faces of the distance times the energy density. To
 * first order that is the energy of the change of u with the domain, by Hadamard's formula.
 * Collective.
 */
template <int dim>
std::vector<double> energies_beyond_boundary(const dealii::DoFHandler<dim> &dof_handler,
                                             const Mesh &mesh, const Problem &problem);
} // namespace hypercircle::internal

#endif
