#ifndef HYPERCIRCLE_REFERENCE_BERNSTEIN_H
#define HYPERCIRCLE_REFERENCE_BERNSTEIN_H

#include "reference/cell_kind.h"

#include <vector>

namespace hypercircle::internal
{
/// A lower bound of a polynomial on a simplex, from its Bernstein coefficients in the order of
/// exponents(). The part with the least coefficient is bisected until that is @p enough, but at
/// most a hundred times.
double least_on_simplex(CellKind kind, unsigned degree, const std::vector<double> &coefficients,
                        double enough);
} // namespace hypercircle::internal

#endif
