#include "driver/solvers/discretization/mean_gradient.h"

#include "core/compatibility.h"
#include "driver/solvers/discretization/node_values.h"

#include <deal.II/dofs/dof_tools.h>

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
void impose_mean_gradient(const Mapping<dim> &mapping, const std::vector<Tensor<1, dim>> &gradients,
                          LinearSystem<dim> &system)
{
  if (std::all_of(gradients.begin(), gradients.end(),
                  [](const Tensor<1, dim> &gradient) { return gradient.norm() == 0.; }))
    return;
  // The solution less the interpolant of the linear function meets the constraints as they are.
  const DoFHandler<dim> &dof_handler = system.dof_handler;
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  DistributedVector linear(owned, system.communicator);
  NodeValues<dim> nodes_of(mapping, dof_handler);
  std::vector<types::global_dof_index> indices(dof_handler.get_fe().n_dofs_per_cell());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      const FEValues<dim> &nodes = nodes_of(cell);
      cell->get_dof_indices(indices);
      for (unsigned i = 0; i < indices.size(); ++i)
        if (owned.is_element(indices[i]))
          linear.begin()[owned.index_within_set(indices[i])] =
              gradients[cell->get_fe().system_to_component_index(i).first] *
              nodes.quadrature_point(i);
    }
  AffineConstraints<double> hanging;
  hypercircle::internal::reinit_constraints(hanging, owned, system.relevant);
  DoFTools::make_hanging_node_constraints(dof_handler, hanging);
  hanging.close();
  hanging.distribute(linear);

  DistributedVector all(owned, system.relevant, system.communicator);
  all = linear;
  for (const auto &line : system.constraints.get_lines())
  {
    double jump = all[line.index];
    for (const auto &[master, weight] : line.entries)
      jump -= weight * all[master];
    system.constraints.set_inhomogeneity(line.index, jump);
  }
}

template void impose_mean_gradient(const Mapping<2> &, const std::vector<Tensor<1, 2>> &,
                                   LinearSystem<2> &);
template void impose_mean_gradient(const Mapping<3> &, const std::vector<Tensor<1, 3>> &,
                                   LinearSystem<3> &);
} // namespace hypercircle::models
