// A cantilever, assembled and solved as in deal.II's step-8. It is refined until its error is
// guaranteed to be small. Recovery of the stress, which takes any law, is shown beside that.

#include <hypercircle/hypercircle.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>

#include <iostream>

using namespace dealii;

namespace
{
/// The side with the id 0 is clamped, and the body has its own weight to bear.
Vector<double> solve(const DoFHandler<2> &dof_handler, const SymmetricTensor<4, 2> &stiffness)
{
  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  DoFTools::make_zero_boundary_constraints(dof_handler, 0, constraints);
  constraints.close();

  DynamicSparsityPattern entries(dof_handler.n_dofs());
  DoFTools::make_sparsity_pattern(dof_handler, entries, constraints, false);
  SparsityPattern pattern;
  pattern.copy_from(entries);
  SparseMatrix<double> matrix(pattern);
  Vector<double> load(dof_handler.n_dofs());

  FEValues<2> values(dof_handler.get_fe(), QGauss<2>(2),
                     update_values | update_gradients | update_JxW_values);
  const auto &u = values[FEValuesExtractors::Vector(0)];
  std::vector<types::global_dof_index> indices(values.dofs_per_cell);
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    FullMatrix<double> cell_matrix(indices.size());
    Vector<double> cell_load(indices.size());
    values.reinit(cell);
    for (const unsigned int q : values.quadrature_point_indices())
      for (const unsigned int i : values.dof_indices())
      {
        cell_load(i) -= u.value(i, q)[1] * values.JxW(q);
        for (const unsigned int j : values.dof_indices())
          cell_matrix(i, j) +=
              u.symmetric_gradient(i, q) * stiffness * u.symmetric_gradient(j, q) * values.JxW(q);
      }
    cell->get_dof_indices(indices);
    constraints.distribute_local_to_global(cell_matrix, cell_load, indices, matrix, load);
  }

  Vector<double> solution(load.size());
  SolverControl control(10000, 1e-10 * load.l2_norm());
  PreconditionSSOR<SparseMatrix<double>> preconditioner;
  preconditioner.initialize(matrix);
  SolverCG<Vector<double>>(control).solve(matrix, solution, load, preconditioner);
  constraints.distribute(solution);
  return solution;
}
} // namespace

int main()
{
  Triangulation<2> triangulation;
  GridGenerator::subdivided_hyper_rectangle(triangulation, {4, 2}, {0., 0.}, {2., 1.}, true);
  const FESystem<2> fe(FE_Q<2>(1), 2);
  DoFHandler<2> dof_handler(triangulation);

  const double lambda = 1.;
  const double mu = 1.;
  const SymmetricTensor<4, 2> stiffness =
      lambda * outer_product(unit_symmetric_tensor<2>(), unit_symmetric_tensor<2>()) +
      2. * mu * identity_tensor<2>();

  hypercircle::FluxProblem<2> problem;
  problem.flux = [&](const hypercircle::State<2> &state)
  { return stiffness * state.symmetric_gradient(); };
  problem.weight = invert(stiffness);
  problem.neumann_ids = {1, 2, 3};

  for (unsigned int cycle = 0; cycle < 20; ++cycle)
  {
    dof_handler.distribute_dofs(fe);
    const Vector<double> solution = solve(dof_handler, stiffness);

    const auto estimate = hypercircle::Averaging<2>().estimate({dof_handler, solution}, problem);

    hypercircle::LinearElasticity<2> solid;
    solid.material = hypercircle::LameConstants<2>{lambda, mu};
    solid.source = Point<2>(0., -1.);
    solid.neumann_ids = {1, 2, 3};
    const auto bound = hypercircle::EquilibratedFlux<2>().estimate({dof_handler, solution}, solid);

    std::cout << dof_handler.n_dofs() << " unknowns: the error is about " << estimate.value
              << ", and at most " << bound.value << '\n';
    if (bound.certifies(0.15))
      return 0;
    hypercircle::mark_bulk(triangulation, bound.indicators, 0.5);
    triangulation.execute_coarsening_and_refinement();
  }
  return 1;
}
