#ifndef HYPERCIRCLE_INTEGRATION_GUARANTEE_CURVED_BOUNDARY_H
#define HYPERCIRCLE_INTEGRATION_GUARANTEE_CURVED_BOUNDARY_H

#include "extraction/input.h"

namespace hypercircle::internal
{
/**
 * For each owned cell, the energy of u_h continued into the space between its mapped boundary faces
 * and their manifolds: the integral over those faces of the distance times the energy density. To
 * first order that is the energy of the change of u with the domain, by Hadamard's formula.
 * Collective.
 */
std::vector<double> energies_beyond_boundary(const CurvedFaces &faces, const Input &input);
} // namespace hypercircle::internal

#endif
