// The mean temperature in one corner of a heated L-shaped plate, refined until its guaranteed
// interval is narrow enough. doc/quantity.md explains it.

#include <hypercircle/hypercircle.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/matrix_tools.h>

#include <cstdio>

using namespace dealii;

int main()
{
  Triangulation<2> triangulation;
  GridGenerator::hyper_L(triangulation);
  triangulation.refine_global(1);
  DoFHandler<2> dof_handler(triangulation);
  const QGauss<2> quadrature(3);

  hypercircle::Diffusion<2> problem;
  problem.source = 1.;
  hypercircle::Quantity<2> quantity;
  quantity.weight = hypercircle::Formula<2>("if(x > 1/2 && y < -1/2, 4, 0)");

  for (unsigned int cycle = 0; cycle < 60; ++cycle)
  {
    dof_handler.distribute_dofs(FE_Q<2>(2));
    AffineConstraints<double> constraints;
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
    constraints.close();

    DynamicSparsityPattern couplings(dof_handler.n_dofs());
    DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
    SparsityPattern pattern;
    pattern.copy_from(couplings);
    SparseMatrix<double> matrix(pattern);
    Vector<double> rhs(dof_handler.n_dofs());
    MatrixCreator::create_laplace_matrix(dof_handler, quadrature, matrix,
                                         Functions::ConstantFunction<2>(1.), rhs,
                                         static_cast<const Function<2> *>(nullptr), constraints);

    Vector<double> solution(rhs.size());
    Vector<double> dual(rhs.size());
    SolverControl control(10000, 1e-12);
    SolverCG<Vector<double>> solver(control);
    PreconditionSSOR<SparseMatrix<double>> preconditioner;
    preconditioner.initialize(matrix);
    solver.solve(matrix, solution, rhs, preconditioner);
    constraints.distribute(solution);

    const hypercircle::DualProblem<2> dual_problem({dof_handler, solution}, problem, quantity,
                                                   quadrature);
    dual_problem.assemble(constraints, rhs);
    solver.solve(matrix, dual, rhs, preconditioner);
    dual_problem.distribute(constraints, dual);

    const auto goal = hypercircle::GoalInterval<2>().estimate({dof_handler, solution}, problem,
                                                              quantity, {dof_handler, dual});
    const auto [low, high] = goal.interval.value();
    std::printf("%zu unknowns: from %.12f to %.12f\n", std::size_t{rhs.size()}, low, high);
    if (goal.certifies(1e-7))
      return 0;

    hypercircle::mark_bulk(triangulation, goal.indicators, 0.5);
    triangulation.execute_coarsening_and_refinement();
  }
  return 1;
}
