// A conductor with a hot spot, in the manner of deal.II's step-40. The program reads the choice of
// estimator, and its settings, from a parameter file of its own:
//
//     mpirun -n 4 ./parallel [FILE.prm]

#include <hypercircle/hypercircle.h>

#include <deal.II/base/conditional_ostream.h>
#include <deal.II/base/parameter_handler.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>

#include <iostream>

using namespace dealii;

const std::map<types::material_id, double> conductivities = {{0, 1.}, {1, 10.}};

/// The assembly calls it with a Point, and the estimator traces it.
const auto heat = [](const auto &x) {
  return 100. * std::exp(-100. * x.distance_square({0.4, 0.6}));
};

TrilinosWrappers::MPI::Vector solve(const DoFHandler<2> &dof_handler)
{
  const IndexSet &owned = dof_handler.locally_owned_dofs();
  const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(dof_handler);
  AffineConstraints<double> constraints; // In a large run, pass the index sets to save memory.
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
  constraints.close();

  TrilinosWrappers::SparsityPattern pattern(owned, owned, relevant, MPI_COMM_WORLD);
  DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
  pattern.compress();
  TrilinosWrappers::SparseMatrix matrix(pattern);
  TrilinosWrappers::MPI::Vector load(owned, MPI_COMM_WORLD);

  FEValues<2> values(dof_handler.get_fe(), QGauss<2>(4),
                     update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
  std::vector<types::global_dof_index> indices(values.dofs_per_cell);
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned())
    {
      values.reinit(cell);
      FullMatrix<double> local(indices.size());
      Vector<double> local_load(indices.size());
      for (const unsigned int q : values.quadrature_point_indices())
      {
        const double a = conductivities.at(cell->material_id()) * values.JxW(q);
        const double f = heat(values.quadrature_point(q)) * values.JxW(q);
        for (const unsigned int i : values.dof_indices())
        {
          local_load(i) += f * values.shape_value(i, q);
          for (const unsigned int j : values.dof_indices())
            local(i, j) += a * values.shape_grad(i, q) * values.shape_grad(j, q);
        }
      }
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(local, local_load, indices, matrix, load);
    }
  matrix.compress(VectorOperation::add);
  load.compress(VectorOperation::add);

  TrilinosWrappers::PreconditionAMG multigrid;
  multigrid.initialize(matrix);
  TrilinosWrappers::MPI::Vector solution(owned, MPI_COMM_WORLD);
  SolverControl control(1000, 1e-10);
  TrilinosWrappers::SolverCG(control).solve(matrix, solution, load, multigrid);
  constraints.distribute(solution);
  return solution;
}

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const ConditionalOStream out(std::cout, Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0);

  ParameterHandler parameters;
  parameters.declare_entry("Estimator", "equilibrated");
  hypercircle::declare_estimator_parameters(parameters);
  if (argc > 1)
    parameters.parse_input(argv[1]);
  const auto estimator = hypercircle::make_estimator<2>(parameters.get("Estimator"), parameters);

  hypercircle::Diffusion<2> problem;
  problem.coefficient = hypercircle::by_material(conductivities);
  problem.source = hypercircle::traced<2>(heat);

  parallel::distributed::Triangulation<2> triangulation(MPI_COMM_WORLD);
  GridGenerator::subdivided_hyper_cube(triangulation, 2);
  for (const auto &cell : triangulation.active_cell_iterators())
    cell->set_material_id(cell->center()[0] < 0.5 ? 0 : 1);
  triangulation.refine_global(1);
  DoFHandler<2> dof_handler(triangulation);

  for (unsigned int cycle = 0; cycle < 30; ++cycle)
  {
    dof_handler.distribute_dofs(FE_Q<2>(2));
    const TrilinosWrappers::MPI::Vector solution = solve(dof_handler); // It needs no ghost entries.

    const auto estimate = estimator->estimate({dof_handler, solution}, problem);
    out << dof_handler.n_dofs() << " unknowns: " << estimate.value
        << (estimate.guaranteed ? ", guaranteed" : "") << std::endl;
    // An estimator that gives no bound can only stop on its estimate.
    if (estimate.kind == hypercircle::Kind::approximation ? estimate.value < 2e-3
                                                          : estimate.certifies(2e-3))
    {
      if (estimate.flux)
        out << "Heat that leaves the domain: " << estimate.flux->boundary_integral(0) << std::endl;
      return 0;
    }

    hypercircle::mark_bulk(triangulation, estimate.indicators, 0.5);
    triangulation.execute_coarsening_and_refinement();
  }
  return 1;
}
