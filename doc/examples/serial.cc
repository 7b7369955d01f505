// -Laplace u = 1 on the L-shape or a disc, in the manner of deal.II's step-6, refined until the
// error is guaranteed to be below a tolerance. doc/tutorial.md explains it.

#include <hypercircle/hypercircle.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>

#include <iostream>

using namespace dealii;

/// Nothing in here knows of hypercircle.
Vector<double> solve(const DoFHandler<2> &dof_handler)
{
  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
  constraints.close();

  DynamicSparsityPattern couplings(dof_handler.n_dofs());
  DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> matrix(pattern);
  Vector<double> load(dof_handler.n_dofs());

  FEValues<2> values(dof_handler.get_fe(), QGauss<2>(dof_handler.get_fe().degree + 1),
                     update_values | update_gradients | update_JxW_values);
  std::vector<types::global_dof_index> indices(values.dofs_per_cell);
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    values.reinit(cell);
    FullMatrix<double> cell_matrix(indices.size());
    Vector<double> cell_load(indices.size());
    for (const unsigned int q : values.quadrature_point_indices())
      for (const unsigned int i : values.dof_indices())
      {
        cell_load(i) += values.shape_value(i, q) * values.JxW(q);
        for (const unsigned int j : values.dof_indices())
          cell_matrix(i, j) += values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
      }
    cell->get_dof_indices(indices);
    constraints.distribute_local_to_global(cell_matrix, cell_load, indices, matrix, load);
  }

  Vector<double> solution(dof_handler.n_dofs());
  SolverControl control(10000, 1e-10);
  SolverCG<Vector<double>>(control).solve(matrix, solution, load, PreconditionIdentity());
  constraints.distribute(solution);
  return solution;
}

int main(const int argc, char **argv)
{
  Triangulation<2> triangulation;
  if (argc > 1 && std::string(argv[1]) == "disc")
    GridGenerator::hyper_ball(triangulation);
  else
    GridGenerator::hyper_L(triangulation);
  triangulation.refine_global(1);
  DoFHandler<2> dof_handler(triangulation);

  hypercircle::Diffusion<2> problem;
  problem.source = 1.;

  for (unsigned int cycle = 0; cycle < 60; ++cycle)
  {
    dof_handler.distribute_dofs(FE_Q<2>(2));
    const Vector<double> solution = solve(dof_handler);

    const auto estimate =
        hypercircle::EquilibratedFlux<2>().estimate({dof_handler, solution}, problem);
    std::cout << dof_handler.n_dofs() << " unknowns: error <= " << estimate.value << '\n';
    if (estimate.certifies(1e-3))
      return 0;

    hypercircle::mark_bulk(triangulation, estimate.indicators, 0.5);
    triangulation.execute_coarsening_and_refinement();
  }
  return 1;
}
