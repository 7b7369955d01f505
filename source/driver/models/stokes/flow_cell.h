#ifndef HYPERCIRCLE_DRIVER_MODELS_STOKES_FLOW_CELL_H
#define HYPERCIRCLE_DRIVER_MODELS_STOKES_FLOW_CELL_H

#include "driver/models/elasticity/elastic_cell.h"
#include "driver/models/stokes/flow_solver.h"

namespace hypercircle::models
{
/// What the cells of a flow are assembled from.
template <int dim>
struct FlowData
{
  const FlowJob<dim> &job;
  const dealii::DoFHandler<dim> &velocity_dofs; ///< The DoFs of the velocity alone.
};

/// Assembles Stokes' equations, with the terms -(p, div v) and -(q, div u).
template <int dim>
class FlowCell
{
public:
  using Iterator = typename dealii::DoFHandler<dim>::active_cell_iterator;

  FlowCell(const dealii::Mapping<dim> &mapping, const dealii::FiniteElement<dim> &fe,
           const FlowData<dim> &data, const unsigned n_points)
      : fe(fe), velocity_dofs(data.velocity_dofs),
        viscous(mapping, velocity_dofs.get_fe(), *data.job.viscous_law, n_points),
        values(make_cell_values(mapping, fe.base_element(0), n_points)),
        pressures(fe.base_element(2).n_dofs_per_cell(), values.n_quadrature_points),
        gradients(values.n_quadrature_points, velocity_dofs.get_fe().n_dofs_per_cell())
  {
    for (unsigned i = 0; i < pressures.rows(); ++i)
      for (unsigned q = 0; q < pressures.columns(); ++q)
        pressures(i, q) = fe.base_element(2).shape_value(i, values.get_quadrature().point(q));
    for (unsigned i = 0; i < gradients.columns(); ++i)
    {
      const auto [component, node] = velocity_dofs.get_fe().system_to_component_index(i);
      places.push_back(fe.component_to_system_index(component, node));
    }
  }

  CellSystem assemble(const Iterator &cell)
  {
    const CellSystem of_velocity = viscous.assemble(
        {&cell->get_triangulation(), cell->level(), cell->index(), &velocity_dofs});
    CellSystem system(fe.n_dofs_per_cell());
    cell->get_dof_indices(system.indices);
    of_velocity.matrix.scatter_matrix_to(places, places, system.matrix);
    system.load.add(places, of_velocity.load);
    system.reaction = of_velocity.reaction;
    system.data_size = of_velocity.data_size;

    values.reinit(typename dealii::Triangulation<dim>::cell_iterator(cell));
    for (unsigned i = 0; i < places.size(); ++i)
    {
      const auto [component, node] = fe.system_to_component_index(places[i]);
      for (const unsigned q : values.quadrature_point_indices())
        gradients(q, i) = values.JxW(q) * values.shape_grad(node, q)[component];
    }
    const internal::Matrix products = pressures * gradients;
    for (unsigned i = 0; i < pressures.rows(); ++i)
    {
      const unsigned row = fe.component_to_system_index(dim, i);
      for (unsigned j = 0; j < places.size(); ++j)
        system.matrix(row, places[j]) = system.matrix(places[j], row) = -products(i, j);
      for (const unsigned q : values.quadrature_point_indices())
        system.volumes[row] += values.JxW(q) * pressures(i, q);
    }
    return system;
  }

private:
  const dealii::FiniteElement<dim> &fe;
  const dealii::DoFHandler<dim> &velocity_dofs;
  ElasticCell<dim> viscous;
  dealii::FEValues<dim> values; ///< The scalar basis of one component of the velocity.
  /// The basis of the pressure at the points, and the weighted divergence of that of the velocity.
  internal::Matrix pressures, gradients;
  /// For each shape function of the velocity, its index in the element of the whole flow.
  std::vector<dealii::types::global_dof_index> places;
};
} // namespace hypercircle::models

#endif
