#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ROLLER_CONSTRAINTS_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_ROLLER_CONSTRAINTS_H

#include "driver/solvers/discretization/linear_system.h"
#include "driver/solvers/discretization/rollers.h"

namespace hypercircle::models
{
/**
 * Lets the first dim components, which are of one element, meet the conditions of the
 * rollers. Nodes that are constrained stay so. Collective.
 *
 * VectorTools::compute_no_normal_flux_constraints() cannot serve. It averages the normals of cells
 * that meet at a kink, and misses the same DoFs as interpolate_boundary_values().
 */
template <int dim>
void constrain_to_rollers(const dealii::Mapping<dim> &mapping, const Rollers<dim> &rollers,
                          LinearSystem<dim> &system);

/// Whether a face lies in a plane, or in 2D on a line, with all that its manifolds make of it.
template <int dim>
bool is_flat(const typename dealii::Triangulation<dim>::face_iterator &face);

/// A node of a roller, with one direction in which one of its faces holds it.
template <int dim>
struct RollerNode
{
  std::array<dealii::types::global_dof_index, dim> indices; ///< Of the components.
  dealii::Point<dim> position;
  dealii::Tensor<1, dim> normal; ///< The direction. A curved roller has that of the true shape.
  bool is_curved;                ///< Whether some face of its id is.
  unsigned body;
  double value = 0.; ///< Of the component along the normal.
};

/// Those of the owned faces. Collective.
template <int dim>
std::vector<RollerNode<dim>> roller_nodes(const dealii::Mapping<dim> &mapping,
                                          const LinearSystem<dim> &system,
                                          const Rollers<dim> &rollers);
} // namespace hypercircle::models

#endif
