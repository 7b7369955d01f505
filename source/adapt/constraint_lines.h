#ifndef HYPERCIRCLE_ADAPT_CONSTRAINT_LINES_H
#define HYPERCIRCLE_ADAPT_CONSTRAINT_LINES_H

#include <deal.II/dofs/dof_handler.h>

#include <map>

namespace hypercircle::internal
{
using DoF = dealii::types::global_dof_index;

/// The masters of each constrained DoF, with their weights.
using Lines = std::map<DoF, std::vector<std::pair<DoF, double>>>;

/// Adds lines for the owned DoFs on periodic faces that have none.
template <int dim>
void constrain_periodic_faces(const dealii::DoFHandler<dim> &dof_handler, Lines &lines);

/// The lines of the owned DoFs at hanging nodes and between degrees. Collective.
template <int dim>
Lines constrain_degrees(const dealii::DoFHandler<dim> &dof_handler);
} // namespace hypercircle::internal

#endif
