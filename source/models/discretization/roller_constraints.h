#ifndef HYPERCIRCLE_MODELS_DISCRETIZATION_ROLLER_CONSTRAINTS_H
#define HYPERCIRCLE_MODELS_DISCRETIZATION_ROLLER_CONSTRAINTS_H

#include "models/discretization/linear_system.h"

namespace hypercircle::models
{
/**
 * Lets the first dim components, which are of one element, have no normal component on the faces of
 * these ids. Nodes that are constrained stay so. Collective.
 *
 * VectorTools::compute_no_normal_flux_constraints() cannot serve. It averages the normals of cells
 * that meet at a kink, and misses the same DoFs as interpolate_boundary_values().
 */
template <int dim>
void constrain_to_rollers(const dealii::Mapping<dim> &mapping,
                          const std::set<dealii::types::boundary_id> &ids,
                          LinearSystem<dim> &system);

/// Visits the owned faces of these ids, with their normal. Refuses one that is not flat.
/// Collective.
template <int dim>
void for_each_roller(
    const dealii::Mapping<dim> &mapping, const dealii::DoFHandler<dim> &dof_handler,
    const std::set<dealii::types::boundary_id> &ids,
    const std::function<void(const typename LinearSystem<dim>::Iterator &, unsigned face,
                             const dealii::Tensor<1, dim> &)> &visit);
} // namespace hypercircle::models

#endif
