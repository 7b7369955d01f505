// A cavity with a moving lid, in the manner of deal.II's step-55: block vectors, and MINRES with a
// block preconditioner. It is refined until the error of the velocity is guaranteed to be small.
//
//     mpirun -n 4 ./stokes

#include <hypercircle/hypercircle.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/block_sparsity_pattern.h>
#include <deal.II/lac/solver_minres.h>
#include <deal.II/lac/trilinos_block_sparse_matrix.h>
#include <deal.II/lac/trilinos_parallel_block_vector.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <iostream>

using namespace dealii;
using Blocks = TrilinosWrappers::MPI::BlockVector;

namespace
{
const double viscosity = 0.1;
const FEValuesExtractors::Vector velocities(0);
const FEValuesExtractors::Scalar pressure(2);

struct BlockPreconditioner
{
  void vmult(Blocks &out, const Blocks &in) const
  {
    of_velocity.vmult(out.block(0), in.block(0));
    of_pressure.vmult(out.block(1), in.block(1));
  }

  TrilinosWrappers::PreconditionAMG of_velocity;
  TrilinosWrappers::PreconditionJacobi of_pressure;
};

/// The matrix @p mass gets that of the pressure, over the viscosity.
void assemble(const DoFHandler<2> &dof_handler, const AffineConstraints<double> &constraints,
              TrilinosWrappers::BlockSparseMatrix &matrix,
              TrilinosWrappers::BlockSparseMatrix &mass, Blocks &load)
{
  FEValues<2> values(dof_handler.get_fe(), QGauss<2>(3),
                     update_values | update_gradients | update_JxW_values);
  const auto &u = values[velocities];
  const auto &p = values[pressure];
  std::vector<types::global_dof_index> indices(values.dofs_per_cell);
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      values.reinit(cell);
      FullMatrix<double> local(indices.size());
      FullMatrix<double> local_mass(indices.size());
      for (const unsigned int q : values.quadrature_point_indices())
        for (const unsigned int i : values.dof_indices())
          for (const unsigned int j : values.dof_indices())
          {
            local(i, j) +=
                (viscosity * scalar_product(u.gradient(i, q), u.gradient(j, q)) -
                 u.divergence(i, q) * p.value(j, q) - p.value(i, q) * u.divergence(j, q)) *
                values.JxW(q);
            local_mass(i, j) += p.value(i, q) * p.value(j, q) / viscosity * values.JxW(q);
          }
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(local, Vector<double>(indices.size()), indices, matrix,
                                             load);
      constraints.distribute_local_to_global(local_mass, indices, mass);
    }
  matrix.compress(VectorOperation::add);
  mass.compress(VectorOperation::add);
  load.compress(VectorOperation::add);
}

Blocks solve(const DoFHandler<2> &dof_handler, const Function<2> &walls)
{
  const auto sizes = DoFTools::count_dofs_per_fe_block(dof_handler);
  const std::vector<IndexSet> owned = dof_handler.locally_owned_dofs().split_by_block(sizes);
  const std::vector<IndexSet> relevant =
      DoFTools::extract_locally_relevant_dofs(dof_handler).split_by_block(sizes);
  AffineConstraints<double> constraints; // In a large run, pass the index sets to save memory.
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  VectorTools::interpolate_boundary_values(dof_handler, 0, walls, constraints,
                                           dof_handler.get_fe().component_mask(velocities));
  constraints.close();

  TrilinosWrappers::BlockSparsityPattern pattern(owned, owned, relevant, MPI_COMM_WORLD);
  DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
  pattern.compress();
  TrilinosWrappers::BlockSparseMatrix matrix;
  TrilinosWrappers::BlockSparseMatrix mass;
  matrix.reinit(pattern);
  mass.reinit(pattern);
  Blocks load(owned, MPI_COMM_WORLD);
  assemble(dof_handler, constraints, matrix, mass, load);

  BlockPreconditioner preconditioner;
  preconditioner.of_velocity.initialize(matrix.block(0, 0));
  preconditioner.of_pressure.initialize(mass.block(1, 1));
  Blocks solution(owned, MPI_COMM_WORLD);
  SolverControl control(10000, 1e-10 * load.l2_norm());
  SolverMinRes<Blocks>(control).solve(matrix, solution, load, preconditioner);
  constraints.distribute(solution);
  return solution;
}
} // namespace

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const ConditionalOStream out(std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);

  parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
  GridGenerator::hyper_cube(triangulation);
  triangulation.refine_global(2);
  const FESystem<2> fe(FESystem<2>(FE_Q<2>(2), 2), 1, FE_Q<2>(1), 1);
  DoFHandler<2> dof_handler(triangulation);
  const std::string lid = "16 * y * (x - x^2)^2; 0";

  for (unsigned int cycle = 0; cycle < 20; ++cycle)
  {
    dof_handler.distribute_dofs(fe);
    DoFRenumbering::block_wise(dof_handler);
    const Blocks solution = solve(dof_handler, hypercircle::Formula<2>(lid + "; 0"));

    hypercircle::Stokes<2> flow;
    flow.viscosity = viscosity;
    flow.dirichlet_value = hypercircle::Formula<2>(lid);
    flow.grad_div = -1.; // The matrix has grad u in place of the symmetric gradient.
    const auto bound = hypercircle::EquilibratedFlux<2>().estimate({dof_handler, solution}, flow);

    out << dof_handler.n_dofs() << " unknowns: the error of the velocity is at most " << bound.value
        << std::endl;
    if (bound.certifies(2e-3))
      return 0;
    hypercircle::mark_bulk(triangulation, bound.indicators, 0.7);
    triangulation.execute_coarsening_and_refinement();
  }
  return 1;
}
