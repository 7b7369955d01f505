#ifndef HYPERCIRCLE_BOUNDS_INTERVAL_DATA_INTEGRALS_H
#define HYPERCIRCLE_BOUNDS_INTERVAL_DATA_INTEGRALS_H

#include "bounds/interval/integrals.h"

/// @file
/// Integrals of data over the true cells and faces, with bounds on their errors. All functions are
/// collective.

namespace hypercircle::internal
{
/// The integral of one scalar datum over the cells, plus that of another over the boundary faces.
Integrals integrate_data(const Mesh &mesh, const Datum &in_cells, const Datum &on_faces);

/// The integral of a vector of data times the gradient of a field.
Integrals integrate_with_gradient(const Mesh &mesh, const std::vector<Datum> &vector,
                                  const FEField &field);
} // namespace hypercircle::internal

#endif
