#ifndef HYPERCIRCLE_GOAL_DUAL_DATA_H
#define HYPERCIRCLE_GOAL_DUAL_DATA_H

#include <hypercircle/core/quantity.h>

#include "extraction/input.h"
#include "patch/patches.h"

namespace hypercircle::internal
{
/// The problem of the dual solution. Refuses a quantity that does not fit the boundary.
template <int dim>
Diffusion<dim> dual_of(const Mesh &mesh, const Diffusion<dim> &problem,
                       const Quantity<dim> &quantity);
template <int dim>
LinearElasticity<dim> dual_of(const Mesh &mesh, const LinearElasticity<dim> &problem,
                              const ElasticQuantity<dim> &quantity);

/// Lets messages speak of the weights.
void name_weights(Problem &dual);

/// For each hat of each owned cell, -1 if its vertex lies on a face of these ids, and else zero.
/// Refuses faces of these ids that touch other Dirichlet faces. Collective.
CellData dual_vertex_values(const Mesh &mesh, const Patches &patches, const Boundary &boundary,
                            const std::set<unsigned> &flux_ids);
} // namespace hypercircle::internal

#endif
