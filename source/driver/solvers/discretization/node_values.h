#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_NODE_VALUES_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_NODE_VALUES_H

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_values.h>

namespace hypercircle::models
{
/// The mapping at the support point of each DoF of a cell, for any element of a DoFHandler.
template <int dim>
class NodeValues
{
public:
  NodeValues(const dealii::Mapping<dim> &mapping, const dealii::DoFHandler<dim> &dof_handler,
             const dealii::UpdateFlags flags = dealii::update_quadrature_points)
      : mapping(mapping), flags(flags), no_element(dof_handler.get_fe().reference_cell())
  {
  }

  const dealii::FEValues<dim> &
  operator()(const typename dealii::DoFHandler<dim>::active_cell_iterator &cell)
  {
    auto entry = tables.find(cell->active_fe_index());
    if (entry == tables.end())
      entry = tables
                  .try_emplace(cell->active_fe_index(), mapping, no_element,
                               nodes_of(cell->get_fe()), flags)
                  .first;
    entry->second.reinit(typename dealii::Triangulation<dim>::cell_iterator(cell));
    return entry->second;
  }

private:
  /// A function that has no node, as those of FE_DGP, gets the origin.
  static dealii::Quadrature<dim> nodes_of(const dealii::FiniteElement<dim> &fe)
  {
    std::vector<dealii::Point<dim>> nodes(fe.n_dofs_per_cell());
    for (unsigned i = 0; i < nodes.size(); ++i)
      if (fe.base_element(fe.system_to_base_index(i).first.first).has_support_points())
        nodes[i] = fe.unit_support_point(i);
    return dealii::Quadrature<dim>(nodes);
  }

  const dealii::Mapping<dim> &mapping;
  const dealii::UpdateFlags flags;
  const dealii::FE_Nothing<dim> no_element;
  std::map<unsigned, dealii::FEValues<dim>> tables;
};
} // namespace hypercircle::models

#endif
