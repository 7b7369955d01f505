#ifndef HYPERCIRCLE_EXTRACTION_FIELDS_DOF_VALUES_H
#define HYPERCIRCLE_EXTRACTION_FIELDS_DOF_VALUES_H

#include "extraction/fields/elements.h"

#include <deal.II/dofs/dof_accessor.h>

namespace hypercircle::internal
{
/// The cell that an owned record stands for.
template <int dim, int spacedim>
typename dealii::DoFHandler<dim, spacedim>::active_cell_iterator
cell_of(const dealii::DoFHandler<dim, spacedim> &dof_handler, const Mesh &mesh, const unsigned cell)
{
  return {&dof_handler.get_triangulation(), mesh.addresses[cell].first, mesh.addresses[cell].second,
          &dof_handler};
}

/// Sends each index of @p wanted to its owner, where @p reply writes an answer. Collective.
Messages ask_owners(const Communicator &ranks, const dealii::IndexSet &owned,
                    const dealii::IndexSet &wanted,
                    const std::function<void(dealii::types::global_dof_index, Message &)> &reply);

/// Reads, on each owned cell, the DoFs that @p orders lists for its element. Collective.
template <int dim, int spacedim>
void read_dofs(const Solution<dim, spacedim> &solution, const std::vector<Indices> &orders,
               const Mesh &mesh, CellData &result);
} // namespace hypercircle::internal

#endif
