// The heat equation with a source that circles, by the scheme of Crank and Nicolson, with a
// guaranteed bound for the whole error in space and time. The mesh is refined ahead of the source,
// and coarsened behind it. doc/time.md explains the program.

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
constexpr double dt = 0.002;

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
  const auto source = [](const auto &x, const auto &t)
  {
    const auto dx = x[0] - std::cos(6 * t) / 2;
    const auto dy = x[1] - std::sin(6 * t) / 2;
    return 100 * std::exp(-50 * (dx * dx + dy * dy)) * std::tanh(50 * t);
  };

  hypercircle::HeatProblem<2> problem;
  problem.source = hypercircle::traced_in_time<2>(source);
  hypercircle::TimeBound<2> bound(problem);
  bound.start(0., {dof_handler, old});

  for (unsigned int step = 0; step < 100;)
  {
    const double time = (step + 1) * dt;
    const Vector<double> solution =
        solve(dof_handler, old,
              [&](const Point<2> &x)
              { return source(x, time) + (1 - theta) / theta * source(x, time - dt); });

    hypercircle::TimeBound<2> trial = bound;
    const auto estimate = trial.step(time, {dof_handler, solution});
    if (!estimate.proven)
      return 1;
    if (estimate.space_share > 0.02 * std::sqrt(dt))
      hypercircle::mark_bulk(triangulation, estimate.indicators, 0.5);
    else
    {
      bound = trial;
      old = solution;
      if (++step % 10 != 0)
        continue;
      std::cout << "time " << time << ", " << dof_handler.n_dofs()
                << " unknowns: error in space and time <= " << estimate.value << '\n';
      hypercircle::mark_coarsening(triangulation, estimate.indicators, 0.05);
    }
    change_mesh(triangulation, dof_handler, old);
    bound.transfer({dof_handler, old});
  }
}
