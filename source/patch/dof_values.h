#ifndef HYPERCIRCLE_PATCH_DOF_VALUES_H
#define HYPERCIRCLE_PATCH_DOF_VALUES_H

#include "patch/mesh.h"

#include <hypercircle/core/exceptions.h>
#include <hypercircle/core/solution.h>

#include <deal.II/dofs/dof_accessor.h>

/// @file
/// Reads the entries of a solution, cell by cell.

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

/// An element of the collection or, if a component is chosen, the part of it that has that.
template <int dim, int spacedim>
const dealii::FiniteElement<dim, spacedim> &chosen_element(const Solution<dim, spacedim> &solution,
                                                           const unsigned index)
{
  const dealii::FiniteElement<dim, spacedim> *fe = &solution.dof_handler.get_fe(index);
  if (!solution.component)
    return *fe;
  unsigned component = solution.component->component;
  AssertThrow(component < fe->n_components(),
              InvalidInput("The element " + fe->get_name() + " has no component " +
                           std::to_string(component) + "."));
  while (&fe->base_element(0) != fe)
  {
    const auto [base, part] = fe->component_to_base_index(component);
    fe = &fe->base_element(base);
    component = part;
  }
  return *fe;
}

/// Where the DoFs of the chosen element stand in the whole one.
template <int dim, int spacedim>
Indices in_system(const Solution<dim, spacedim> &solution, const unsigned index, Indices dofs)
{
  for (unsigned &i : dofs)
    if (solution.component)
      i = solution.dof_handler.get_fe(index).component_to_system_index(
          solution.component->component, i);
  return dofs;
}

/// Reads, on each owned cell, the DoFs that @p orders lists for its element. Collective.
template <int dim, int spacedim>
void read_dofs(const Solution<dim, spacedim> &solution, const std::vector<Indices> &orders,
               const Mesh &mesh, CellData &result);
} // namespace hypercircle::internal

#endif
