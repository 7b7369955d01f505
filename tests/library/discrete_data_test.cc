// Data that read finite element fields or know their cell, and the meshes of large applications.

#include "support/dimensions.h"
#include "support/scenario.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/numerics/vector_tools_boundary.h>

namespace hypercircle::testing::discrete_data
{
namespace
{
using namespace dealii;
using ::testing::HasSubstr;

TEST_2D_3D(DiscreteField, HasTheValuesAndGradientsOfDealII)
{
  for (unsigned seed = 0; seed < (dim == 2 ? 12 : 3); ++seed)
  {
    Recipe recipe = (seed % 3 == 0   ? Recipe::random_hp
                     : seed % 3 == 1 ? Recipe::random
                                     : Recipe::random_simplices)(dim, seed);
    recipe.few_cells = true;
    const Scenario<dim> scenario(recipe);
    const Interpolant<dim> u = scenario.interpolate(scenario.value);
    const DiscreteField<dim> field(u);
    const Point<dim> unit =
        0.1 * Point<dim>::unit_vector(0) + 0.7 * Point<dim>::unit_vector(dim - 1);
    std::vector<double> value(1);
    std::vector<Tensor<1, dim>> gradient(1);
    for (const auto &cell : u.dof_handler.active_cell_iterators())
      if (cell->is_locally_owned() && cell->active_cell_index() % 3 == 0)
      {
        FEValues<dim> values(*u.mapping, cell->get_fe(), Quadrature<dim>(unit),
                             update_values | update_gradients | update_quadrature_points);
        values.reinit(cell);
        values.get_function_values(u.values, value);
        values.get_function_gradients(u.values, gradient);
        const Location<dim> x{values.quadrature_point(0), 0,   0, {},
                              cell->active_cell_index(),  unit};
        EXPECT_NEAR(field(x), value[0], 1e-11) << recipe;
        EXPECT_LT((field.gradient(x) - gradient[0]).norm(), 1e-9) << recipe;
      }
  }
}

TEST(Ranks, GiveEachEstimatorDataThatKnowTheirCell)
{
  Forest<2> mesh(MPI_COMM_WORLD);
  make_cube(mesh, 3);
  refine_where<2>(mesh, [](const Point<2> &x) { return x.norm() < 0.5; });
  mesh.refine_global(1);
  const auto quadratic = [](const Point<2> &x) { return 1. + x[0] * x[1]; };
  const Interpolant<2> u(mesh, 1, [](const Point<2> &x) { return std::sin(x[0] + 2. * x[1]); });
  const DiscreteField<2> field(Interpolant<2>(
      mesh, hp::FECollection<2>(FESystem<2>(FE_DGQ<2>(2), 2)), [](const auto &) { return 0U; },
      quadratic));
  std::vector<double> stored(mesh.n_active_cells());
  for (const auto &cell : mesh.active_cell_iterators())
    if (cell->is_locally_owned())
      stored[cell->active_cell_index()] = cell->center()[0] < 1. / 3. ? 5. : 1.;

  Diffusion<2> plain;
  plain.coefficient = quadratic;
  plain.reaction = [](const Point<2> &x) { return x[0] < 1. / 3. ? 5. : 1.; };
  plain.source = [](const Point<2> &x) { return x[1]; };
  plain.dirichlet_value = plain.neumann_value = quadratic;
  plain.neumann_ids = {1};
  Diffusion<2> by_cell = plain;
  by_cell.coefficient = [&](const Location<2> &x) { return field.vector_value(x)[1]; };
  by_cell.reaction = [&](const Location<2> &x) { return stored[x.active_cell_index()]; };
  by_cell.source = [&](const Location<2> &x) { return field.gradient(x, 1)[0]; };
  by_cell.dirichlet_value = by_cell.neumann_value = field;
  for (const auto &entry : all_estimators<2>(1, true))
  {
    const auto value = [&](const Diffusion<2> &problem)
    { return entry.second->estimate(u, problem).value; };
    if (entry.first == "kelly")
      EXPECT_THAT(refusal([&] { value(by_cell); }), HasSubstr("does not know the cell"));
    else
      EXPECT_NEAR(value(by_cell) / value(plain), 1., 1e-6) << entry.first;
  }
}

TEST(DiscreteField, IsRefusedOnAnotherMesh)
{
  Triangulation<2> mesh;
  make_cube(mesh, 2);
  Diffusion<2> problem;
  const DiscreteField<2> field(Interpolant<2>(mesh, 1, 1.));
  problem.source = [&](const Location<2> &x) { return field.value(x, 1); };
  const auto estimate = [&]
  { EquilibratedFlux<2>().estimate(Interpolant<2>(mesh, 1, 0.), problem); };
  EXPECT_THAT(refusal(estimate), HasSubstr("no component 1"));
  problem.source = field;
  mesh.refine_global();
  EXPECT_THAT(refusal(estimate), HasSubstr("Make it anew"));
}

TEST_2D_3D(Ranks, AgreeOnAFullyDistributedMesh)
{
  for (const bool simplices : {false, true})
  {
    Triangulation<dim> serial(Triangulation<dim>::limit_level_difference_at_vertices);
    (simplices ? make_simplex_cube<dim> : make_cube<dim>)(serial, 3);
    if (!simplices)
      refine_where<dim>(serial, [](const Point<dim> &x) { return x.norm() < 0.6; });
    const auto mesh = distribute_fully(serial);
    const auto function = [](const Point<dim> &x) { return std::exp(x.square()); };
    const Interpolant<dim> expected(serial, 1, function);
    const Interpolant<dim> u(*mesh, 1, function);
    Diffusion<dim> problem;
    problem.source = 1.;
    problem.dirichlet_value = function;
    problem.neumann_ids = {1};
    for (const auto &[name, estimator] : all_estimators<dim>(1))
    {
      const Estimate<dim> result = estimator->estimate(u, problem);
      const Estimate<dim> alone = estimator->estimate(expected, problem);
      EXPECT_NEAR(result.value / alone.value, 1., 1e-6) << name << ' ' << simplices;
      EXPECT_EQ(result.guaranteed, alone.guaranteed) << name;
    }
  }
}

/// Laplace's equation, with deal.II's own periodic constraints.
template <int dim>
Vector<double> solve_in_sector(const DoFHandler<dim> &dof_handler, const ScalarField<dim> &value)
{
  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  for (const auto &[own, other] : dof_handler.get_triangulation().get_periodic_face_map())
    if (own.first->level() == 0 && own.first->face(own.second)->boundary_id() == 2)
    {
      using Iterator = typename DoFHandler<dim>::cell_iterator;
      const auto face_of = [&](const auto &side)
      {
        return Iterator(&dof_handler.get_triangulation(), 0, side.first->index(), &dof_handler)
            ->face(side.second);
      };
      DoFTools::make_periodicity_constraints(face_of(own), face_of(other.first), constraints);
    }
  VectorTools::interpolate_boundary_values(dof_handler, 0,
                                           ScalarFunctionFromFunctionObject<dim>(
                                               [&](const Point<dim> &x) {
                                                 return value({x, 0, 0, {}});
                                               }),
                                           constraints);
  constraints.close();

  FullMatrix<double> matrix(dof_handler.n_dofs());
  Vector<double> load(dof_handler.n_dofs());
  FEValues<dim> fe(dof_handler.get_fe(), QGauss<dim>(4), update_gradients | update_JxW_values);
  std::vector<types::global_dof_index> indices(fe.dofs_per_cell);
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    fe.reinit(cell);
    FullMatrix<double> local(indices.size());
    for (const unsigned q : fe.quadrature_point_indices())
      for (const unsigned i : fe.dof_indices())
        for (const unsigned j : fe.dof_indices())
          local(i, j) += fe.shape_grad(i, q) * fe.shape_grad(j, q) * fe.JxW(q);
    cell->get_dof_indices(indices);
    constraints.distribute_local_to_global(local, Vector<double>(indices.size()), indices, matrix,
                                           load);
  }
  matrix.gauss_jordan();
  Vector<double> solution(load.size());
  matrix.vmult(solution, load);
  constraints.distribute(solution);
  return solution;
}

TEST_2D_3D(Periodic, FacesMayBeRotated)
{
  for (const unsigned n : {2, 4, 7})
  {
    // The real part of (x + i y)^n is harmonic, and has the period of the sector.
    const auto power = [](const Point<dim> &x, const unsigned k)
    { return std::pow(std::complex(x[0], x[1]) * std::polar(0.5, 0.3), k); };
    const ScalarField<dim> value = [&](const Point<dim> &x) { return power(x, n).real(); };
    const Gradient<dim> gradient = [&](const Point<dim> &x)
    {
      const std::complex<double> derivative = std::polar(0.5 * n, 0.3) * power(x, n - 1);
      return derivative.real() * Point<dim>::unit_vector(0) -
             derivative.imag() * Point<dim>::unit_vector(1);
    };
    Triangulation<dim> mesh(Triangulation<dim>::limit_level_difference_at_vertices);
    make_sector(mesh, n);
    mesh.refine_global(4 - dim);
    refine_where<dim>(mesh, [](const Point<dim> &x) { return x[0] > 1.4 && x[1] < 0.3; });
    Diffusion<dim> problem;
    problem.dirichlet_value = resolved(value, smooth_width);
    DoFHandler<dim> dof_handler(mesh);
    dof_handler.distribute_dofs(FE_Q<dim>(1));
    AffineConstraints<double> constraints;
    EXPECT_THAT(refusal([&] { make_conforming_constraints(dof_handler, constraints); }),
                HasSubstr("only if they are translates"));
    const Vector<double> values = solve_in_sector(dof_handler, value);
    const Solution<dim> solved(dof_handler, values);
    const double error = energy_error<dim>(solved, problem, value, gradient);
    const Estimate<dim> upper = EquilibratedFlux<dim>().estimate(solved, problem);
    const Estimate<dim> lower = LowerBound<dim>().estimate(solved, problem);
    EXPECT_TRUE(upper.guaranteed && lower.guaranteed) << upper.reason;
    EXPECT_THAT(upper.value / error,
                ::testing::AllOf(::testing::Ge(1.), ::testing::Le(n == 2     ? 2.1
                                                                  : dim == 2 ? 1.4
                                                                             : 2.)))
        << n;
    EXPECT_LE(lower.value, error);
    EXPECT_THAT(refusal([&] { Averaging<dim>().estimate(solved, problem); }),
                HasSubstr("periodic faces that are rotated"));
  }
}

TEST_2D_3D(Ranks, AgreeOnRotatedFaces)
{
  std::vector<double> values;
  for (MPI_Comm communicator : {MPI_COMM_SELF, MPI_COMM_WORLD})
  {
    Forest<dim> mesh(communicator);
    make_sector(mesh, 5);
    mesh.refine_global(4 - dim);
    refine_where<dim>(mesh, [](const Point<dim> &x) { return x[0] > 1.4 && x[1] < 0.3; });
    DoFHandler<dim> dof_handler(mesh);
    dof_handler.distribute_dofs(FE_Q<dim>(1));
    const Vector<double> zero(dof_handler.n_dofs());
    Diffusion<dim> problem;
    problem.source = Formula<dim>("x * y");
    values.push_back(EquilibratedFlux<dim>().estimate({dof_handler, zero}, problem).value);
    values.push_back(LowerBound<dim>().estimate({dof_handler, zero}, problem).value);
  }
  EXPECT_NEAR(values[2] / values[0], 1., 1e-4);
  EXPECT_NEAR(values[3] / values[1], 1., 1e-7);
}
} // namespace
} // namespace hypercircle::testing::discrete_data
