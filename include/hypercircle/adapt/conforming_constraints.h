#ifndef HYPERCIRCLE_ADAPT_CONFORMING_CONSTRAINTS_H
#define HYPERCIRCLE_ADAPT_CONFORMING_CONSTRAINTS_H

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/affine_constraints.h>

namespace hypercircle
{
/**
 * Sets @p constraints to those that make Lagrange elements continuous at hanging nodes, between
 * degrees and across periodic faces, without closing them. Returns the DoFs that they cover: the
 * locally relevant ones, and those that these depend on. Collective.
 *
 * Use it in place of deal.II's functions where a bound reports that the solution jumps:
 * - In 3D, DoFTools::make_hanging_node_constraints() leaves jumps where hanging nodes meet several
 *   degrees.
 * - From degree 3, DoFTools::make_periodicity_constraints() misses an edge that hangs on both sides
 *   of a periodic face, and with two periodic directions the ranks can disagree.
 *
 * Periodic faces need one element, which may be a system. A dominating FE_Nothing goes neither with
 * several degrees nor with hanging nodes on its faces.
 */
template <int dim>
dealii::IndexSet make_conforming_constraints(const dealii::DoFHandler<dim> &dof_handler,
                                             dealii::AffineConstraints<double> &constraints);
} // namespace hypercircle

#endif
