#ifndef HYPERCIRCLE_BOUNDS_INTERVAL_DUAL_BOUNDARY_H
#define HYPERCIRCLE_BOUNDS_INTERVAL_DUAL_BOUNDARY_H

#include "bounds/equation.h"
#include "bounds/scaled_rows.h"
#include "patch/patches.h"

/// @file
/// What the dual problems of all equations share.

namespace hypercircle::internal
{
/// The text of the formula that is -1 on the faces of the flux ids, and else zero. Refuses a
/// quantity that does not fit the boundary.
std::string minus_one_on(const Mesh &mesh, const std::set<unsigned> &flux_ids,
                         const std::set<unsigned> &neumann_ids, bool has_boundary_weight);

/// Renames the loads of a dual problem, so that messages speak of the weights.
std::vector<Row> named_as_weights(std::vector<Row> rows);

/// For each row, the values at the hats of the owned cells of a function that meets the essential
/// conditions of the dual solution. It is zero away from the flux faces. Refuses such faces if they
/// touch other supports with which no value agrees. Collective.
std::vector<CellData> dual_vertex_values(const Mesh &mesh, const Patches &patches,
                                         const Boundary &boundary, const FluxFaces &faces);
} // namespace hypercircle::internal

#endif
