// The recovery estimators against independent computations, and on the elements that only they
// take.

#include "support/dimensions.h"
#include "support/scenario.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_p1nc.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_rannacher_turek.h>
#include <deal.II/fe/fe_raviart_thomas.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_tools.h>

namespace hypercircle::testing
{
namespace
{
using namespace dealii;
using ::testing::HasSubstr;

/// The components that an element is to have at a point.
using Target = std::function<std::vector<double>(const Point<2> &)>;

/// The L2 projection onto any element.
Vector<double> project(const DoFHandler<2> &dof_handler, const Target &target)
{
  const FiniteElement<2> &fe = dof_handler.get_fe();
  FEValues<2> values(fe, QGauss<2>(3),
                     update_values | update_quadrature_points | update_JxW_values);
  FullMatrix<double> mass(dof_handler.n_dofs());
  Vector<double> load(mass.m());
  std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    values.reinit(cell);
    cell->get_dof_indices(indices);
    for (const unsigned q : values.quadrature_point_indices())
      for (unsigned c = 0; c < fe.n_components(); ++c)
        for (const unsigned i : values.dof_indices())
        {
          const double weight = values.shape_value_component(i, q, c) * values.JxW(q);
          load[indices[i]] += weight * target(values.quadrature_point(q))[c];
          for (const unsigned j : values.dof_indices())
            mass(indices[i], indices[j]) += weight * values.shape_value_component(j, q, c);
        }
  }
  if (fe.get_name() == "FE_P1NC") // Its basis has one function too many.
    mass(0, 0) *= 2.;
  mass.gauss_jordan();
  Vector<double> result(load.size());
  mass.vmult(result, load);
  return result;
}

/// The error in the gradient, or in the flux -2 grad u of a mixed element.
double error_of(const DoFHandler<2> &dof_handler, const Vector<double> &vector,
                const Gradient<2> &gradient)
{
  FEValues<2> values(dof_handler.get_fe(), QGauss<2>(4),
                     update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
  const bool is_mixed = dof_handler.get_fe().n_components() > 1;
  std::vector<Tensor<1, 2>> field(values.n_quadrature_points);
  double sum = 0.;
  for (const auto &cell : dof_handler.active_cell_iterators())
  {
    values.reinit(cell);
    if (is_mixed)
      values[FEValuesExtractors::Vector(0)].get_function_values(vector, field);
    else
      values.get_function_gradients(vector, field);
    for (const unsigned q : values.quadrature_point_indices())
      sum += 2. * values.JxW(q) *
             (gradient({values.quadrature_point(q), 0, 0, {}}) - field[q] * (is_mixed ? -0.5 : 1.))
                 .norm_square();
  }
  return std::sqrt(sum);
}

TEST(Recovery, TakesAUsersNonconformingOrMixedSolution)
{
  Triangulation<2> mesh;
  make_cube(mesh, 10);
  GridTools::transform([](const Point<2> &x) { return Point<2>(x[0] + 0.2 * x[1], 0.8 * x[1]); },
                       mesh);
  const FE_RannacherTurek<2> rannacher_turek;
  const FE_P1NC linear;
  const FE_RaviartThomas<2> flux(0);
  const FESystem<2> mixed(flux, 1, FE_DGQ<2>(0), 1);
  for (const FiniteElement<2> *fe :
       std::vector<const FiniteElement<2> *>{&rannacher_turek, &linear, &flux, &mixed})
    for (const double bend : {0., 1.})
    {
      SCOPED_TRACE(fe->get_name());
      const auto u = [=](const Point<2> &x)
      { return x[0] - 3. * x[1] + bend * x[0] * (x[0] + 2. * x[1]); };
      const auto gradient = [=](const Point<2> &x)
      { return Point<2>(1. + 2. * bend * (x[0] + x[1]), 2. * bend * x[0] - 3.); };
      Diffusion<2> problem;
      problem.coefficient = 2.;
      problem.dirichlet_value = u;
      problem.neumann_ids = {1};
      problem.neumann_value = [=](const Location<2> &x) { return 2. * x.normal * gradient(x); };
      DoFHandler<2> dof_handler(mesh);
      dof_handler.distribute_dofs(*fe);
      const Vector<double> vector =
          project(dof_handler,
                  [&](const Point<2> &x)
                  {
                    return fe->n_components() == 1
                               ? std::vector{u(x)}
                               : std::vector{-2. * gradient(x)[0], -2. * gradient(x)[1], u(x)};
                  });

      const double error = error_of(dof_handler, vector, gradient);
      const double averaging = Averaging<2>().estimate({dof_handler, vector}, problem).value;
      const double projection = Projection<2>().estimate({dof_handler, vector}, problem).value;
      EXPECT_NEAR(averaging, error, 0.05 * error + 1e-10);
      EXPECT_NEAR(projection, error, 0.05 * error + 1e-10);
      EXPECT_LE(projection, averaging + 1e-10);
      const bool is_mixed = fe->n_components() > 1;
      const auto by_star = [&] { Star<2>().estimate({dof_handler, vector}, problem); };
      EXPECT_THAT(refusal(by_star),
                  HasSubstr(is_mixed
                                ? "Choose from averaging, projection."
                                : "Choose from averaging, equilibrated, lower-bound, projection."));
    }
}

TEST_2D_3D(Recovery, TheProjectionIsNearerThanTheAverage)
{
  for (unsigned seed = 0; seed < 8; ++seed)
  {
    Recipe recipe = (seed < 4 ? Recipe::random : Recipe::random_simplices)(dim, seed);
    recipe.degree = 1;
    recipe.variable_coefficient = false;
    recipe.tensor_coefficient = seed % 2 == 0;
    SCOPED_TRACE(recipe);
    const Scenario<dim> s(recipe);
    const Interpolant<dim> u = s.interpolate(s.value);
    EXPECT_LT(Projection<dim>().estimate(u, s.problem).value,
              Averaging<dim>().estimate(u, s.problem).value);
  }
}

/// |grad (u_h - G_H u_h)| with deal.II's Q2 on the coarse mesh and zero boundary values.
double ritz_distance(const Triangulation<2> &coarse, const Interpolant<2> &u)
{
  DoFHandler<2> dof_handler(coarse);
  dof_handler.distribute_dofs(FE_Q<2>(2));
  AffineConstraints<double> constraints;
  DoFTools::make_hanging_node_constraints(dof_handler, constraints);
  DoFTools::make_zero_boundary_constraints(dof_handler, constraints);
  constraints.close();

  FullMatrix<double> matrix(dof_handler.n_dofs());
  Vector<double> load(matrix.m());
  double energy = 0.;
  const QGauss<2> rule(3);
  FEValues<2> fine(u.dof_handler.get_fe(), rule, update_gradients | update_JxW_values);
  std::vector<Tensor<1, 2>> gradients(rule.size());
  std::vector<types::global_dof_index> indices(9);
  for (const auto &cell : dof_handler.active_cell_iterators())
    for (unsigned child = 0; child < 4; ++child)
    {
      std::vector<Point<2>> points = rule.get_points();
      for (Point<2> &x : points)
        x = GeometryInfo<2>::child_to_cell_coordinates(x, child);
      FEValues<2> values(dof_handler.get_fe(), Quadrature<2>(points), update_gradients);
      values.reinit(cell);
      const auto twin =
          u.dof_handler.get_triangulation().create_cell_iterator(cell->id())->child(child);
      fine.reinit(DoFHandler<2>::active_cell_iterator(&twin->get_triangulation(), twin->level(),
                                                      twin->index(), &u.dof_handler));
      fine.get_function_gradients(u.values, gradients);
      FullMatrix<double> local(9);
      Vector<double> local_load(9);
      for (unsigned q = 0; q < rule.size(); ++q)
      {
        energy += gradients[q].norm_square() * fine.JxW(q);
        for (unsigned i = 0; i < 9; ++i)
        {
          local_load[i] += values.shape_grad(i, q) * gradients[q] * fine.JxW(q);
          for (unsigned j = 0; j < 9; ++j)
            local(i, j) += values.shape_grad(i, q) * values.shape_grad(j, q) * fine.JxW(q);
        }
      }
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(local, local_load, indices, matrix, load);
    }
  matrix.gauss_jordan();
  return std::sqrt(energy - matrix.matrix_norm_square(load));
}

TEST(Recovery, TwoGridIsTheDistanceFromTheRitzProjection)
{
  Triangulation<2> coarse;
  make_cube(coarse, 5);
  refine_randomly(coarse, 1, 0.3);
  Triangulation<2> fine;
  fine.copy_triangulation(coarse);
  fine.refine_global();
  const Interpolant<2> u(
      fine, 1,
      [](const Point<2> &x)
      { return std::sin(M_PI * x[0]) * std::sin(2. * M_PI * x[1]) * std::exp(3. * x[0] * x[1]); });
  const double eta = TwoGrid<2>(1, CoarseSpace::gradients).estimate(u, {}).value;
  EXPECT_NEAR(eta / ritz_distance(coarse, u), 1., 1e-7);
  EXPECT_LT(TwoGrid<2>().estimate(u, {}).value, eta);
}

TEST(Recovery, WhatDoesNotApplyIsRefused)
{
  Shared<2> mesh(MPI_COMM_SELF);
  make_simplex_cube(mesh, 2);
  const auto refusal_by = [&](const char *name, const unsigned degree)
  {
    return refusal([&]
                   { make_estimator<2>(name)->estimate(Interpolant<2>(mesh, degree, 1.), {}); });
  };
  EXPECT_THAT(refusal_by("two-grid", 1), HasSubstr("1 uniform refinement of"));
  EXPECT_THAT(refusal_by("projection", 2), HasSubstr("degrees above 1"));
  mesh.refine_global();
  refine_where<2>(mesh, [](const Point<2> &x) { return x.norm() < 0.25; });
  EXPECT_THAT(refusal_by("two-grid", 1), HasSubstr("1 uniform refinement of"));
  EXPECT_THAT(refusal_by("kelly", 1), HasSubstr("hanging nodes"));
  EXPECT_THAT(refusal([] { TwoGrid<2>(0); }), HasSubstr("1 to 4 levels"));

  // Without a mapping, that of the cells is taken.
  const Interpolant<2> u(mesh, 1, [](const Point<2> &x) { return x.square(); });
  EXPECT_EQ(Star<2>().estimate({u.dof_handler, u.values}, {}).value,
            Star<2>().estimate(u, {}).value);
}
} // namespace
} // namespace hypercircle::testing
