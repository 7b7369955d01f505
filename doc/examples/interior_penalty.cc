// -Laplace u = 1 on the L-shape by the symmetric interior penalty scheme, refined until the error
// is guaranteed to be below a tolerance. doc/problems.md explains it.

#include <hypercircle/hypercircle.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_interface_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>

#include <iostream>

using namespace dealii;

void add_face(const FEInterfaceValues<2> &face, const double penalty, SparseMatrix<double> &matrix)
{
  const unsigned int n = face.n_current_interface_dofs();
  FullMatrix<double> local(n);
  for (unsigned int q = 0; q < face.n_quadrature_points; ++q)
  {
    const auto jump = [&](const unsigned int i) { return face.jump_in_shape_values(i, q); };
    const auto flux = [&](const unsigned int i)
    { return face.average_of_shape_gradients(i, q) * face.get_normal_vectors()[q]; };
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int j = 0; j < n; ++j)
        local(i, j) += (penalty * jump(i) * jump(j) - flux(j) * jump(i) - flux(i) * jump(j)) *
                       face.get_JxW_values()[q];
  }
  matrix.add(face.get_interface_dof_indices(), local);
}

Vector<double> solve(const DoFHandler<2> &dof_handler)
{
  DynamicSparsityPattern couplings(dof_handler.n_dofs());
  DoFTools::make_flux_sparsity_pattern(dof_handler, couplings);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> matrix(pattern);
  Vector<double> load(dof_handler.n_dofs());

  const UpdateFlags flags = update_values | update_gradients | update_JxW_values;
  FEValues<2> values(dof_handler.get_fe(), QGauss<2>(3), flags);
  FEInterfaceValues<2> face(dof_handler.get_fe(), QGauss<1>(3), flags | update_normal_vectors);
  std::vector<types::global_dof_index> indices(values.dofs_per_cell);
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    values.reinit(cell);
    cell->get_dof_indices(indices);
    for (const unsigned int q : values.quadrature_point_indices())
      for (const unsigned int i : values.dof_indices())
      {
        load(indices[i]) += values.shape_value(i, q) * values.JxW(q);
        for (const unsigned int j : values.dof_indices())
          matrix.add(indices[i], indices[j],
                     values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q));
      }

    // Each face is met once, from its finer side.
    constexpr unsigned int whole = numbers::invalid_unsigned_int;
    for (const unsigned int f : cell->face_indices())
    {
      if (cell->at_boundary(f))
        face.reinit(cell, f);
      else if (cell->neighbor_is_coarser(f))
      {
        const auto [other_face, subface] = cell->neighbor_of_coarser_neighbor(f);
        face.reinit(cell, f, whole, cell->neighbor(f), other_face, subface);
      }
      else if (cell->neighbor(f)->is_active() && cell->index() < cell->neighbor_index(f))
        face.reinit(cell, f, whole, cell->neighbor(f), cell->neighbor_of_neighbor(f), whole);
      else
        continue;
      add_face(face, 12. / cell->face(f)->measure(), matrix);
    }
  }

  Vector<double> solution(dof_handler.n_dofs());
  SolverControl control(10000, 1e-10);
  SolverCG<Vector<double>>(control).solve(matrix, solution, load, PreconditionIdentity());
  return solution;
}

int main()
{
  Triangulation<2> triangulation;
  GridGenerator::hyper_L(triangulation);
  triangulation.refine_global(1);
  DoFHandler<2> dof_handler(triangulation);

  for (unsigned int cycle = 0; cycle < 40; ++cycle)
  {
    dof_handler.distribute_dofs(FE_DGQ<2>(2));
    const Vector<double> solution = solve(dof_handler);

    hypercircle::Diffusion<2> problem;
    problem.source = 1.;
    problem.interior_penalty = hypercircle::InteriorPenalty::symmetric;
    const auto estimate =
        hypercircle::EquilibratedFlux<2>().estimate({dof_handler, solution}, problem);

    std::cout << dof_handler.n_dofs() << " unknowns: defect " << estimate.terms.at("defect")
              << ", error <= " << estimate.value << '\n';
    if (estimate.certifies(1e-3))
      return 0;
    hypercircle::mark_bulk(triangulation, estimate.indicators, 0.5);
    triangulation.execute_coarsening_and_refinement();
  }
  return 1;
}
