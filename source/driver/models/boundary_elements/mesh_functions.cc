#include "driver/models/boundary_elements/mesh_functions.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>

namespace hypercircle::bem
{
MeshFunctions::MeshFunctions(const Curve &curve, const BoundarySolution &solution)
    : dof_handler(curve.triangulation)
{
  dof_handler.distribute_dofs(
      dealii::FESystem<1, 2>(dealii::FE_Q<1, 2>(1), 1, dealii::FE_DGQ<1, 2>(0), 1));
  values.reinit(dof_handler.n_dofs());
  const Segments segments = curve.segments();
  std::size_t i = 0;
  for (const Curve::Iterator &cell : curve.cells())
  {
    dealii::Vector<double> local(3);
    for (unsigned end = 0; end < 2 && !solution.potential.empty(); ++end)
      local[end] = solution.potential[i + end];
    local[2] = solution.density.empty() ? 0. : solution.density[i][0] / segments[i].length();
    dealii::DoFHandler<1, 2>::active_cell_iterator(&curve.triangulation, cell->level(),
                                                   cell->index(), &dof_handler)
        ->set_dof_values(local, values);
    ++i;
  }
}
} // namespace hypercircle::bem
