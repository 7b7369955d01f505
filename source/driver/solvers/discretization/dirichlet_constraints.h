#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DIRICHLET_CONSTRAINTS_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DIRICHLET_CONSTRAINTS_H

#include "driver/solvers/discretization/linear_system.h"

#include <hypercircle/core/field.h>

namespace hypercircle::models
{
/**
 * Constrains the first components to the interpolants of these values, on the boundary faces that
 * are neither Neumann nor periodic faces. Where faces differ in their values, a node takes that
 * of their range which is nearest to zero. Collective.
 *
 * VectorTools::interpolate_boundary_values() cannot serve. It passes on neither the normal nor the
 * material, and it misses the DoFs of a coarse cell that touches the boundary only along a
 * re-entrant edge between finer cells.
 */
template <int dim>
void constrain_to_boundary_values(const dealii::Mapping<dim> &mapping,
                                  const std::set<dealii::types::boundary_id> &neumann_ids,
                                  const std::vector<ScalarField<dim>> &values,
                                  LinearSystem<dim> &system);
} // namespace hypercircle::models

#endif
