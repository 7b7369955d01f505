#ifndef HYPERCIRCLE_MODELS_CONTINUITY_CONSTRAINTS_H
#define HYPERCIRCLE_MODELS_CONTINUITY_CONSTRAINTS_H

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

namespace hypercircle::models
{
/**
 * Sets @p constraints to those that make FE_Q continuous at hanging nodes and across periodic
 * faces, without closing them. Returns the DoFs that they cover: the locally relevant ones, and
 * those that these depend on. Collective.
 *
 * DoFTools::make_periodicity_constraints() cannot serve. From degree 3 it misses an edge that hangs
 * on both sides of a seam, and with two periodic directions the ranks can disagree.
 */
template <int dim>
dealii::IndexSet make_continuity_constraints(const dealii::DoFHandler<dim> &dof_handler,
                                             dealii::AffineConstraints<double> &constraints);
} // namespace hypercircle::models

#endif
