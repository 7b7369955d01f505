// The heat equation with a source that circles, by the scheme of Crank and Nicolson. The mesh is
// refined until the error that a step makes in space is guaranteed to be below a tolerance, and is
// coarsened behind the source. doc/problems.md explains it.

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
#include <deal.II/numerics/solution_transfer.h>

#include <iostream>

using namespace dealii;

constexpr double theta = 0.5;
constexpr double dt = 0.02;

AffineConstraints<double> make_constraints(const DoFHandler<2> &dof_handler)
{
  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
  constraints.close();
  return constraints;
}

/// One step of the theta scheme, divided by theta.
Vector<double> solve(const DoFHandler<2> &dof_handler, const Vector<double> &old,
                     const std::function<double(const Point<2> &)> &source)
{
  const AffineConstraints<double> constraints = make_constraints(dof_handler);
  DynamicSparsityPattern couplings(dof_handler.n_dofs());
  DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> matrix(pattern);
  Vector<double> load(dof_handler.n_dofs());

  FEValues<2> values(dof_handler.get_fe(), QGauss<2>(4),
                     update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
  std::vector<types::global_dof_index> indices(values.dofs_per_cell);
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    values.reinit(cell);
    cell->get_dof_indices(indices);
    FullMatrix<double> cell_matrix(indices.size());
    Vector<double> cell_load(indices.size());
    for (const unsigned int q : values.quadrature_point_indices())
    {
      const double f = source(values.quadrature_point(q));
      for (const unsigned int i : values.dof_indices())
      {
        cell_load(i) += f * values.shape_value(i, q) * values.JxW(q);
        for (const unsigned int j : values.dof_indices())
        {
          const double mass =
              values.shape_value(i, q) * values.shape_value(j, q) * values.JxW(q) / (theta * dt);
          const double stiffness =
              values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
          cell_matrix(i, j) += mass + stiffness;
          cell_load(i) += (mass - (1 - theta) / theta * stiffness) * old(indices[j]);
        }
      }
    }
    constraints.distribute_local_to_global(cell_matrix, cell_load, indices, matrix, load);
  }

  Vector<double> solution(dof_handler.n_dofs());
  SolverControl control(10000, 1e-10);
  SolverCG<Vector<double>>(control).solve(matrix, solution, load, PreconditionIdentity());
  constraints.distribute(solution);
  return solution;
}

/// Refines and coarsens the mesh as it is marked, and takes a vector along.
void change_mesh(Triangulation<2> &triangulation, DoFHandler<2> &dof_handler,
                 Vector<double> &vector)
{
  const Vector<double> before = vector;
  SolutionTransfer<2> transfer(dof_handler);
  triangulation.prepare_coarsening_and_refinement();
  transfer.prepare_for_coarsening_and_refinement(before);
  triangulation.execute_coarsening_and_refinement();
  dof_handler.distribute_dofs(FE_Q<2>(2));
  vector.reinit(dof_handler.n_dofs());
#if DEAL_II_VERSION_GTE(9, 7, 0)
  transfer.interpolate(vector);
#else
  transfer.interpolate(before, vector);
#endif
  make_constraints(dof_handler).distribute(vector);
}

int main()
{
  Triangulation<2> triangulation(Triangulation<2>::limit_level_difference_at_vertices);
  GridGenerator::hyper_cube(triangulation, -1., 1.);
  triangulation.refine_global(3);
  DoFHandler<2> dof_handler(triangulation);
  dof_handler.distribute_dofs(FE_Q<2>(2));
  Vector<double> old(dof_handler.n_dofs());
  double time = 0.;
  const auto source = [&](const auto &x)
  {
    const Point<2> centre(std::cos(6 * time) / 2, std::sin(6 * time) / 2);
    return 100 * std::exp(-200 * x.distance_square(centre)) / theta;
  };

  for (unsigned int step = 0; step < 20;)
  {
    time = (step + theta) * dt;
    const Vector<double> solution = solve(dof_handler, old, source);

    hypercircle::Diffusion<2> problem;
    problem.reaction = 1 / (theta * dt);
    problem.source = hypercircle::traced<2>(source);
    problem.old_solutions = {{{dof_handler, old}, 1., (1 - theta) / theta}};
    const auto estimate =
        hypercircle::EquilibratedFlux<2>().estimate({dof_handler, solution}, problem);

    if (!estimate.proven)
      return 1;
    if (!estimate.certifies(0.01))
      hypercircle::mark_bulk(triangulation, estimate.indicators, 0.5);
    else
    {
      std::cout << "step " << ++step << ", " << dof_handler.n_dofs()
                << " unknowns: error in space <= " << estimate.value << '\n';
      old = solution;
      hypercircle::mark_coarsening(triangulation, estimate.indicators, 0.05);
    }
    change_mesh(triangulation, dof_handler, old);
  }
}
