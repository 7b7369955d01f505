#ifndef HYPERCIRCLE_BEM_BOUNDARY_ERROR_H
#define HYPERCIRCLE_BEM_BOUNDARY_ERROR_H

#include "bem/integral_equation.h"

namespace hypercircle::bem
{
/// The error in the energy norm, to two or three digits. @p exact has the potential and then the
/// density, as far as the equation has them.
double energy_error(const IntegralEquation &equation, const BoundarySolution &solution,
                    const std::vector<ScalarField<2>> &exact);
} // namespace hypercircle::bem

#endif
