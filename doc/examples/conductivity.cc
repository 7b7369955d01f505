// A heated L-shape whose conductivity depends on the temperature, and whose walls lose heat by
// convection. The mesh is refined until the residual is guaranteed to be small. doc/equations.md
// explains it.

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

constexpr double heating = 10.;
constexpr double transfer = 20.;
constexpr double ambient = 1.;

const auto conductivity = [](const auto &temperature)
{ return 1. + temperature * temperature / 2.; };

/// One step of Picard's iteration.
void improve(const DoFHandler<2> &dof_handler, Vector<double> &solution)
{
  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  constraints.close();
  DynamicSparsityPattern couplings(dof_handler.n_dofs());
  DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> matrix(pattern);
  Vector<double> load(dof_handler.n_dofs());

  FEValues<2> values(dof_handler.get_fe(), QGauss<2>(4),
                     update_values | update_gradients | update_JxW_values);
  FEFaceValues<2> wall(dof_handler.get_fe(), QGauss<1>(3), update_values | update_JxW_values);
  std::vector<double> temperatures(values.n_quadrature_points);
  std::vector<types::global_dof_index> indices(values.dofs_per_cell);
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    values.reinit(cell);
    values.get_function_values(solution, temperatures);
    FullMatrix<double> cell_matrix(indices.size());
    Vector<double> cell_load(indices.size());
    for (const unsigned int q : values.quadrature_point_indices())
      for (const unsigned int i : values.dof_indices())
      {
        cell_load(i) += heating * values.shape_value(i, q) * values.JxW(q);
        for (const unsigned int j : values.dof_indices())
          cell_matrix(i, j) += conductivity(temperatures[q]) * values.shape_grad(i, q) *
                               values.shape_grad(j, q) * values.JxW(q);
      }
    for (const unsigned int face : cell->face_indices())
    {
      if (!cell->at_boundary(face))
        continue;
      wall.reinit(cell, face);
      for (const unsigned int q : wall.quadrature_point_indices())
        for (const unsigned int i : wall.dof_indices())
        {
          cell_load(i) += transfer * ambient * wall.shape_value(i, q) * wall.JxW(q);
          for (const unsigned int j : wall.dof_indices())
            cell_matrix(i, j) +=
                transfer * wall.shape_value(i, q) * wall.shape_value(j, q) * wall.JxW(q);
        }
    }
    cell->get_dof_indices(indices);
    constraints.distribute_local_to_global(cell_matrix, cell_load, indices, matrix, load);
  }

  SolverControl control(10000, 1e-10);
  constraints.set_zero(solution);
  SolverCG<Vector<double>>(control).solve(matrix, solution, load, PreconditionIdentity());
  constraints.distribute(solution);
}

int main()
{
  Triangulation<2> triangulation;
  GridGenerator::hyper_L(triangulation);
  triangulation.refine_global(1);
  DoFHandler<2> dof_handler(triangulation);

  for (unsigned int cycle = 0; cycle < 40; ++cycle)
  {
    dof_handler.distribute_dofs(FE_Q<2>(2));
    Vector<double> solution(dof_handler.n_dofs());
    for (unsigned int step = 0; step < 12; ++step)
      improve(dof_handler, solution);

    using hypercircle::traced;
    hypercircle::FluxProblem<2> problem;
    problem.flux =
        traced<2>([](const auto &u) { return conductivity(u.values[0]) * u.gradients[0]; });
    problem.weight = traced<2>([](const auto &u) { return 1 / conductivity(u.values[0]); });
    problem.source = heating;
    problem.neumann_ids = {0};
    problem.robin_term =
        traced<2>([](const auto &u) { return transfer * (u.values[0] - ambient); });
    problem.norm_robin = transfer;
    const auto estimate =
        hypercircle::EquilibratedFlux<2>().estimate({dof_handler, solution}, problem);

    std::cout << dof_handler.n_dofs() << " unknowns: residual <= " << estimate.value << '\n';
    if (estimate.bounds_residual && estimate.value < 5e-3)
      return 0;
    hypercircle::mark_bulk(triangulation, estimate.indicators, 0.5);
    triangulation.execute_coarsening_and_refinement();
  }
  return 1;
}
